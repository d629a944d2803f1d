//! Where the user is, has been, and can ask to go.

use cluster::{Address, CommandIndex, ObjectId, RecordIndex, Source};

/// A record: its command's place in the outline, and its own in that command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordRef {
    pub item: usize,
    pub position: usize,
}

impl RecordRef {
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
    Objects,
    Memory,
    Search,
}

impl Screen {
    pub const ALL: [(Self, &str); 6] = [
        (Self::Overview, "Overview"),
        (Self::Records, "Records"),
        (Self::Scene, "Scene"),
        (Self::Objects, "Objects"),
        (Self::Memory, "Memory"),
        (Self::Search, "Search"),
    ];

    /// Whether it shows one frame, and not the whole trace.
    pub fn is_of_a_frame(self) -> bool {
        !matches!(self, Self::Overview | Self::Search)
    }

    pub fn needs_stats(self) -> bool {
        matches!(self, Self::Objects | Self::Memory)
    }

    pub fn has_3d_view(self) -> bool {
        matches!(self, Self::Records | Self::Scene | Self::Objects)
    }
}

/// A triangle or a vertex of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Element {
    /// `mesh` is the geometry of an ordinary BLAS, and 0 in a cluster.
    Triangle { mesh: u32, number: u32 },
    /// Its row among the positions that the record reads.
    Vertex(u32),
}

/// What the Data tab and the 3D view both light up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Highlight {
    pub object: ObjectId,
    pub element: Element,
    /// For a click on a triangle in 3D, the corner that was nearest.
    pub corner: Option<Element>,
}

impl Highlight {
    pub fn of(object: ObjectId, element: Element) -> Self {
        Self { object, element, corner: None }
    }

    pub fn elements(self) -> impl Iterator<Item = Element> {
        [self.element].into_iter().chain(self.corner)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tab {
    #[default]
    Record,
    Parameters,
    /// With the array to show first.
    Data(Option<Source>),
    History,
    Queue,
}

impl Tab {
    pub const ALL: [(Self, &str); 5] = [
        (Self::Record, "Record"),
        (Self::Parameters, "Parameters"),
        (Self::Data(None), "Data"),
        (Self::History, "History"),
        (Self::Queue, "Queue"),
    ];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Location {
    pub screen: Screen,
    pub record_ref: RecordRef,
    pub tab: Tab,
}

/// What a click or a key asks for. It is carried out after everything has been drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Screen(Screen),
    Tab(Tab),
    /// Stays on the screen, unless that is one of the whole trace.
    Select(RecordRef),
    Show(RecordRef, Tab),
    /// For a record or a command that is known only by its numbers.
    ShowNamed(CommandIndex, Option<RecordIndex>),
    Highlight(Highlight),
    Find(Address),
    AddressHistory(Address),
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
pub struct NavigationHistory {
    pub here: Location,
    behind: Vec<Location>,
    ahead: Vec<Location>,
}

impl NavigationHistory {
    pub fn go(&mut self, to: Location) {
        if to != self.here {
            self.behind.push(std::mem::replace(&mut self.here, to));
            self.ahead.clear();
        }
    }

    pub fn back(&mut self) {
        if let Some(to) = self.behind.pop() {
            self.ahead.push(std::mem::replace(&mut self.here, to));
        }
    }

    pub fn forward(&mut self) {
        if let Some(to) = self.ahead.pop() {
            self.behind.push(std::mem::replace(&mut self.here, to));
        }
    }

    pub fn can_go_back(&self) -> bool {
        !self.behind.is_empty()
    }

    pub fn can_go_forward(&self) -> bool {
        !self.ahead.is_empty()
    }
}
