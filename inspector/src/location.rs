//! Where the user is, has been, and can ask to go.

use cluster::{Address, Source};

/// A record: its command's place in the outline, and its own in that command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spot {
    pub item: usize,
    pub position: usize,
}

impl Spot {
    pub fn first_of(item: usize) -> Self {
        Self { item, position: 0 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Screen {
    #[default]
    Overview,
    Records,
    Scene,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tab {
    #[default]
    Record,
    Parameters,
    /// With the array to show first.
    Data(Option<Source>),
    History,
}

impl Tab {
    pub const ALL: [(Self, &str); 4] = [
        (Self::Record, "Record"),
        (Self::Parameters, "Parameters"),
        (Self::Data(None), "Data"),
        (Self::History, "History"),
    ];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Location {
    pub screen: Screen,
    pub spot: Spot,
    pub tab: Tab,
}

/// What a click or a key asks for. It is carried out after everything has been drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Screen(Screen),
    Tab(Tab),
    /// Stays on the screen, unless that is the overview.
    Select(Spot),
    Show(Spot, Tab),
    Find(Address),
    Back,
    Forward,
    StepRecords(isize),
    StepCommands(isize),
    StepFrames(isize),
    NextFinding,
    Play,
    FrameSelection,
    CopyRecord,
    Open,
    Save,
}

#[derive(Default)]
pub struct Trail {
    pub here: Location,
    behind: Vec<Location>,
    ahead: Vec<Location>,
}

impl Trail {
    pub fn go(&mut self, to: Location) {
        if to != self.here {
            self.behind.push(std::mem::replace(&mut self.here, to));
            self.ahead.clear();
        }
    }

    pub fn back(&mut self) {
        self.ahead.extend(self.behind.pop().map(|to| std::mem::replace(&mut self.here, to)));
    }

    pub fn forward(&mut self) {
        self.behind.extend(self.ahead.pop().map(|to| std::mem::replace(&mut self.here, to)));
    }

    pub fn can_go_back(&self) -> bool {
        !self.behind.is_empty()
    }

    pub fn can_go_forward(&self) -> bool {
        !self.ahead.is_empty()
    }
}
