//! The keyboard, and the side buttons of a mouse.

use Effect::{Act, Focus};
use egui::{Context, Event, Grid, Id, Key, KeyboardShortcut, Modifiers, PointerButton, Ui};

use crate::navigation::{Action, Screen, Tab};

pub const FILTER_FIELD: &str = "filter";
pub const ADDRESS_FIELD: &str = "address";
pub const SEARCH_FIELD: &str = "search";

#[derive(Clone, Copy)]
enum Effect {
    Act(Action),
    Focus(&'static str),
}

/// Those with a modifier come first, as the plain key would match them too.
const KEYS: &[(Modifiers, Key, Effect, &str)] = &[
    (Modifiers::COMMAND, Key::O, Act(Action::Open), "Open a trace"),
    (Modifiers::COMMAND, Key::S, Act(Action::Save), "Save the selection"),
    (Modifiers::COMMAND, Key::C, Act(Action::CopyRecord), "Copy the record as JSON"),
    (Modifiers::COMMAND, Key::F, Focus(FILTER_FIELD), "Filter the records or objects"),
    (Modifiers::COMMAND, Key::K, Focus(SEARCH_FIELD), "Search the whole trace"),
    (Modifiers::COMMAND, Key::G, Focus(ADDRESS_FIELD), "Go to an address"),
    (Modifiers::ALT, Key::ArrowLeft, Act(Action::Back), "Back"),
    (Modifiers::ALT, Key::ArrowRight, Act(Action::Forward), "Forward"),
    (Modifiers::SHIFT, Key::ArrowUp, Act(Action::StepCommands(-1)), "Previous command"),
    (Modifiers::SHIFT, Key::ArrowDown, Act(Action::StepCommands(1)), "Next command"),
    (Modifiers::NONE, Key::ArrowUp, Act(Action::StepRecords(-1)), "Previous record"),
    (Modifiers::NONE, Key::ArrowDown, Act(Action::StepRecords(1)), "Next record"),
    (Modifiers::NONE, Key::PageUp, Act(Action::StepRecords(-12)), "12 records up"),
    (Modifiers::NONE, Key::PageDown, Act(Action::StepRecords(12)), "12 records down"),
    (Modifiers::NONE, Key::Home, Act(Action::StepRecords(isize::MIN)), "First record"),
    (Modifiers::NONE, Key::End, Act(Action::StepRecords(isize::MAX)), "Last record"),
    (Modifiers::NONE, Key::ArrowLeft, Act(Action::StepFrames(-1)), "Previous frame"),
    (Modifiers::NONE, Key::ArrowRight, Act(Action::StepFrames(1)), "Next frame"),
    (Modifiers::NONE, Key::Space, Act(Action::Play), "Play or pause"),
    (Modifiers::NONE, Key::N, Act(Action::NextFinding), "Next finding"),
    (Modifiers::NONE, Key::F, Act(Action::FrameSelection), "Frame the selection in 3D"),
    (Modifiers::NONE, Key::F1, Act(Action::Screen(Screen::Overview)), "Overview"),
    (Modifiers::NONE, Key::F2, Act(Action::Screen(Screen::Records)), "Records"),
    (Modifiers::NONE, Key::F3, Act(Action::Screen(Screen::Scene)), "Scene"),
    (Modifiers::NONE, Key::F4, Act(Action::Screen(Screen::Objects)), "Objects"),
    (Modifiers::NONE, Key::F5, Act(Action::Screen(Screen::Memory)), "Memory"),
    (Modifiers::NONE, Key::F6, Act(Action::Screen(Screen::Search)), "Search"),
    (Modifiers::NONE, Key::Num1, Act(Action::Tab(Tab::Record)), "Record tab"),
    (Modifiers::NONE, Key::Num2, Act(Action::Tab(Tab::Parameters)), "Parameters tab"),
    (Modifiers::NONE, Key::Num3, Act(Action::Tab(Tab::Data(None))), "Data tab"),
    (Modifiers::NONE, Key::Num4, Act(Action::Tab(Tab::History)), "History tab"),
    (Modifiers::NONE, Key::Num5, Act(Action::Tab(Tab::Queue)), "Queue tab"),
];

pub fn pressed(context: &Context, screen: Screen) -> Vec<Action> {
    let mut actions = Vec::new();
    if context.memory(|memory| memory.top_modal_layer().is_some()) {
        return actions;
    }
    // A widget with the focus has the keys that move, press and copy.
    let has_focus = context.memory(|memory| memory.focused().is_some());
    for &(modifiers, key, effect, _) in KEYS {
        if has_focus && (modifiers != Modifiers::COMMAND || key == Key::C) {
            continue;
        }
        let presses = context.input_mut(|input| input.count_and_consume_key(modifiers, key));
        match effect {
            Act(action) => actions.extend(std::iter::repeat_n(action, presses)),
            Focus(field) if presses > 0 => {
                if field == FILTER_FIELD && screen != Screen::Objects {
                    actions.push(Action::Screen(Screen::Records));
                } else if field == SEARCH_FIELD {
                    actions.push(Action::Screen(Screen::Search));
                }
                context.memory_mut(|memory| memory.request_focus(Id::unique(field)));
            }
            Focus(_) => {}
        }
    }
    let labels = context.plugin::<egui::text_selection::LabelSelectionState>();
    let copies_text = has_focus || labels.lock().has_selection();
    context.input(|input| {
        // The windowing library turns Ctrl+C into this.
        if !copies_text && input.events.contains(&Event::Copy) {
            actions.push(Action::CopyRecord);
        }
        if input.pointer.button_pressed(PointerButton::Extra1) {
            actions.push(Action::Back);
        }
        if input.pointer.button_pressed(PointerButton::Extra2) {
            actions.push(Action::Forward);
        }
    });
    actions
}

pub fn help(ui: &mut Ui) {
    Grid::new("keys").striped(true).show(ui, |ui| {
        for &(modifiers, key, _, description) in KEYS {
            ui.strong(ui.ctx().format_shortcut(&KeyboardShortcut::new(modifiers, key)));
            ui.label(description);
            ui.end_row();
        }
    });
}
