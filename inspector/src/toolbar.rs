//! The row of controls at the top of the window.

use cluster::Address;
use egui::{Align, Button, Id, Key, Layout, TextEdit, Theme, Ui};

use crate::location::{Action, Screen};
use crate::workspace::Workspace;
use crate::{keys, style};

pub fn show(ui: &mut Ui, mut workspace: Option<&mut Workspace>, actions: &mut Vec<Action>) {
    ui.horizontal(|ui| {
        actions.extend(ui.button("Open…").clicked().then_some(Action::Open));
        if let Some(workspace) = &mut workspace {
            navigation(ui, workspace, actions);
            address_field(ui, workspace, actions);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_dark = ui.visuals().dark_mode;
            if ui.button(if is_dark { "Light" } else { "Dark" }).clicked() {
                ui.ctx().set_theme(Theme::from_dark_mode(!is_dark));
            }
            ui.menu_button("Keys", keys::help);
            if let Some((doing, fraction)) = workspace.and_then(|it| it.progress()) {
                style::progress(ui, doing, fraction);
            }
        });
    });
}

fn navigation(ui: &mut Ui, workspace: &Workspace, actions: &mut Vec<Action>) {
    let mut button = |ui: &mut Ui, button: Button<'_>, is_enabled: bool, action: Action| {
        actions.extend(ui.add_enabled(is_enabled, button).clicked().then_some(action));
    };
    let (trail, frames) = (&workspace.trail, &workspace.document.frames);
    button(ui, Button::new("Save…"), !frames.is_empty(), Action::Save);
    ui.separator();
    button(ui, Button::new("Back"), trail.can_go_back(), Action::Back);
    button(ui, Button::new("Forward"), trail.can_go_forward(), Action::Forward);
    ui.separator();
    for (screen, name) in
        [(Screen::Overview, "Overview"), (Screen::Records, "Records"), (Screen::Scene, "Scene")]
    {
        button(
            ui,
            Button::selectable(trail.here.screen == screen, name),
            true,
            Action::Screen(screen),
        );
    }
    ui.separator();
    if let Some(frame) = workspace.document.frame_of(trail.here.spot.item) {
        let play = if workspace.is_playing() { "Pause" } else { "Play" };
        button(ui, Button::new(play).min_size([46.0, 0.0].into()), frames.len() > 1, Action::Play);
        button(ui, Button::new("⏴"), frame > 0, Action::StepFrames(-1));
        button(ui, Button::new("⏵"), frame + 1 < frames.len(), Action::StepFrames(1));
        let label = egui::Label::new(format!("Frame {}", frames[frame].number));
        ui.add_sized([76.0, 18.0], label);
        ui.separator();
    }
    let has_findings = workspace.survey().has_findings();
    button(ui, Button::new("Next finding"), has_findings, Action::NextFinding);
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
