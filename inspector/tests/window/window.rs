//! The inspector in a harness, with words for what a user does and sees.

use std::path::PathBuf;

use clastrace_inspector::Inspector;
use cluster::Event;
use egui::accesskit::{Role, Toggled};
use egui::{Key, Modifiers, OutputCommand, Pos2};
use egui_kittest::kittest::{NodeT, Queryable};
use egui_kittest::{Harness, HarnessBuilder, Node};
use tempfile::TempDir;

pub struct Window {
    pub harness: Harness<'static, Inspector>,
    pub folder: TempDir,
    pub clipboard: String,
}

pub fn text_of(node: &Node<'_>) -> String {
    node.accesskit_node().label().or(node.value()).unwrap_or_default()
}

impl Window {
    pub fn built(builder: HarnessBuilder<Inspector>, events: Option<&[Event]>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("t.clas");
        if let Some(events) = events {
            fixtures::write(&path, events);
        }
        Self::opening(builder, folder, events.is_some().then_some(path))
    }

    pub fn opening(
        builder: HarnessBuilder<Inspector>,
        folder: TempDir,
        trace: Option<PathBuf>,
    ) -> Self {
        let show = |ui: &mut egui::Ui, inspector: &mut Inspector| inspector.show(ui);
        let harness =
            builder.with_size([1280.0, 720.0]).build_ui_state(show, Inspector::new(trace));
        let mut window = Self { harness, folder, clipboard: String::new() };
        window.settle();
        window
    }

    pub fn of(events: &[Event]) -> Self {
        Self::built(Harness::builder(), Some(events))
    }

    /// The usual session, with this command selected.
    pub fn at(command: usize) -> Self {
        let mut window = Self::of(&crate::session::events());
        window.select(command);
        window
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs until nothing is left to work out, however long that takes. egui needs a few more frames
    /// to lay out the result.
    pub fn settle(&mut self) -> &mut Self {
        let mut idle_frames = 0;
        while idle_frames < 4 {
            self.harness.step();
            for command in &self.harness.output().platform_output.commands {
                if let OutputCommand::CopyText(text) = command {
                    self.clipboard.clone_from(text);
                }
            }
            idle_frames = if self.harness.state().is_busy() { 0 } else { idle_frames + 1 };
            std::thread::yield_now();
        }
        self
    }

    pub fn texts(&self, role: Role) -> Vec<String> {
        self.harness.query_all_by_role(role).map(|node| text_of(&node)).collect()
    }

    /// The last widget whose text has this in it, or is just this if there is one.
    #[track_caller]
    pub fn node(&self, text: &str) -> Node<'_> {
        let all = || {
            self.harness
                .root()
                .children_recursive()
                .filter(|it| it.accesskit_node().role() != Role::TextRun)
        };
        let found = all()
            .filter(|it| text_of(it) == text)
            .last()
            .or(all().filter(|it| text_of(it).contains(text)).last());
        found.unwrap_or_else(|| {
            panic!(
                "no {text:?} among {:#?}",
                all().map(|it| text_of(&it)).filter(|it| !it.is_empty()).collect::<Vec<_>>()
            )
        })
    }

    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Self {
        self.node(text);
        self
    }

    pub fn click_at(&mut self, place: Pos2) -> &mut Self {
        self.harness.hover_at(place);
        self.harness.drag_at(place);
        // Only the last event's output can be seen, and `drop_at` would send one more.
        let button = egui::PointerButton::Primary;
        let modifiers = Modifiers::NONE;
        self.harness.event(egui::Event::PointerButton {
            pos: place,
            button,
            pressed: false,
            modifiers,
        });
        self.settle()
    }

    pub fn drag(&mut self, from: Pos2, to: Pos2) -> &mut Self {
        self.harness.hover_at(from);
        self.harness.drag_at(from);
        self.harness.hover_at(to);
        self.harness.drop_at(to);
        self.settle()
    }

    /// A row may be wider than its pane, so this aims near its start.
    #[track_caller]
    pub fn start_of(&self, text: &str) -> Pos2 {
        self.node(text).rect().left_center() + egui::vec2(4.0, 0.0)
    }

    #[track_caller]
    pub fn click(&mut self, text: &str) -> &mut Self {
        self.click_at(self.start_of(text))
    }

    #[track_caller]
    pub fn point_at(&mut self, text: &str) -> &mut Self {
        self.harness.hover_at(self.start_of(text));
        self.settle()
    }

    pub fn press(&mut self, modifiers: Modifiers, key: Key) -> &mut Self {
        self.harness.key_press_modifiers(modifiers, key);
        self.settle()
    }

    pub fn key(&mut self, key: Key) -> &mut Self {
        self.press(Modifiers::NONE, key)
    }

    /// Replaces the text of the field that has the focus, and presses Enter.
    pub fn enter(&mut self, text: &str) -> &mut Self {
        self.press(Modifiers::COMMAND, Key::A).key(Key::Delete);
        self.harness.event(egui::Event::Text(text.into()));
        self.key(Key::Enter)
    }

    pub fn filter(&mut self, text: &str) -> &mut Self {
        self.press(Modifiers::COMMAND, Key::F).enter(text)
    }

    pub fn select(&mut self, command: usize) -> &mut Self {
        self.key(Key::F2);
        let row =
            self.texts(Role::Row).into_iter().find(|it| it.contains(&format!(" {command}  ")));
        self.click(&row.unwrap())
    }

    /// The texts of the rows, bytes and bits that are highlighted.
    pub fn highlighted(&self) -> Vec<String> {
        let all = [Role::Row, Role::Cell]
            .into_iter()
            .flat_map(|role| self.harness.query_all_by_role(role));
        let is_highlighted = |it: &Node<'_>| {
            let node = it.accesskit_node();
            node.toggled() == Some(Toggled::True) || node.is_selected() == Some(true)
        };
        all.filter(is_highlighted).map(|it| text_of(&it)).collect()
    }

    /// One column of the visible rows of the table whose heading starts like this.
    #[track_caller]
    pub fn column(&self, heading: &str, column: usize) -> Vec<String> {
        let heading = self.node(heading);
        let rows = heading
            .parent()
            .unwrap()
            .children()
            .filter(|it| it.accesskit_node().role() == Role::Row);
        rows.map(|it| text_of(&it).split(" | ").nth(column).unwrap_or_default().to_owned())
            .collect()
    }
}
