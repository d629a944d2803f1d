//! The row of controls at the top of the window.

use cluster::Address;
use egui::{Align, Button, Id, Key, Layout, TextEdit, Theme, Ui};

use crate::navigation::{Action, Screen};
use crate::widgets::{keys, style};
use crate::workspace::state::Workspace;

/// In a narrower window the controls take two rows.
const WIDTH_OF_ONE_ROW: f32 = 1500.0;

pub fn show(ui: &mut Ui, mut workspace: Option<&mut Workspace>, actions: &mut Vec<Action>) {
    let has_one_row = ui.available_width() >= WIDTH_OF_ONE_ROW;
    ui.horizontal(|ui| {
        button(ui, Button::new("Open…"), true, Action::Open, actions);
        if let Some(workspace) = &mut workspace {
            screen_buttons(ui, workspace, actions);
            if has_one_row {
                ui.separator();
                frame_controls(ui, workspace, actions);
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_dark = ui.visuals().dark_mode;
            if ui.button(if is_dark { "Light" } else { "Dark" }).clicked() {
                ui.ctx().set_theme(Theme::from_dark_mode(!is_dark));
            }
            ui.menu_button("Keys", keys::help);
        });
    });
    if let Some(workspace) = workspace.filter(|_| !has_one_row) {
        ui.horizontal(|ui| frame_controls(ui, workspace, actions));
    }
}

fn button(
    ui: &mut Ui,
    button: Button<'_>,
    is_enabled: bool,
    action: Action,
    actions: &mut Vec<Action>,
) {
    if ui.add_enabled(is_enabled, button).clicked() {
        actions.push(action);
    }
}

fn screen_buttons(ui: &mut Ui, workspace: &Workspace, actions: &mut Vec<Action>) {
    let navigation = &workspace.navigation;
    button(ui, Button::new("Save…"), !workspace.document.frames.is_empty(), Action::Save, actions);
    ui.separator();
    button(ui, Button::new("Back"), navigation.can_go_back(), Action::Back, actions);
    button(ui, Button::new("Forward"), navigation.can_go_forward(), Action::Forward, actions);
    ui.separator();
    for (screen, name) in Screen::ALL {
        let tab = Button::selectable(navigation.here.screen == screen, name);
        button(ui, tab, true, Action::Screen(screen), actions);
    }
}

fn frame_controls(ui: &mut Ui, workspace: &mut Workspace, actions: &mut Vec<Action>) {
    let frames = &workspace.document.frames;
    if let Some(frame) = workspace.document.frame_of(workspace.navigation.here.record_ref.item) {
        let play = Button::new(if workspace.is_playing() { "Pause" } else { "Play" });
        button(ui, play.min_size([46.0, 0.0].into()), frames.len() > 1, Action::Play, actions);
        button(ui, Button::new("⏴"), frame > 0, Action::StepFrames(-1), actions);
        button(ui, Button::new("⏵"), frame + 1 < frames.len(), Action::StepFrames(1), actions);
        let label = egui::Label::new(format!("Frame {}", frames[frame].number));
        ui.add_sized([76.0, 18.0], label);
        ui.separator();
    }
    let has_findings = workspace.trace_summary().has_findings();
    button(ui, Button::new("Next finding"), has_findings, Action::NextFinding, actions);
    address_field(ui, workspace, actions);
    if let Some((activity, fraction)) = workspace.progress() {
        style::progress(ui, activity, fraction);
    }
}

fn address_field(ui: &mut Ui, workspace: &mut Workspace, actions: &mut Vec<Action>) {
    let label = ui.label("Go to");
    let field = TextEdit::singleline(&mut workspace.address).id(Id::unique(keys::ADDRESS_FIELD));
    let field =
        ui.add(field.hint_text("device address").desired_width(130.0)).labelled_by(label.id);
    if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
        match workspace.address.parse::<Address>() {
            Ok(address) => actions.push(Action::Find(address)),
            Err(failure) => workspace.notice = Some(Err(failure)),
        }
    }
}
