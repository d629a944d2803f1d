//! The tab with the life of the selected record's object.

use std::sync::Arc;

use cluster::check::Severity;
use cluster::{Address, Operation, counted};
use egui::{Id, Ui};

use crate::document::{Biography, Deed, Selected};
use crate::location::{Action, Spot, Tab};
use crate::style;
use crate::table::{Cell, Look, Table};
use crate::task::Derived;

#[derive(Default)]
pub struct History {
    /// By the record that built the object.
    biographies: Derived<Spot, Biography>,
}

fn describe(deed: Deed) -> Cell {
    let place =
        |to: Option<Address>| to.map_or("an unknown address".to_owned(), |it| it.to_string());
    let ending = |text: String| Cell::new(text).look(Look::Finding(Severity::Warning));
    match deed {
        Deed::Built(at) => Cell::new(format!("Built at {}", place(at))).look(Look::Strong),
        Deed::Moved { from, to } => {
            Cell::new(format!("Moved from {from} to {}", place(to))).look(Look::Strong)
        }
        Deed::Used(Operation::BuildBottomLevel) => Cell::new("Put into a BLAS"),
        Deed::Used(Operation::Instantiate) => Cell::new("Instantiated"),
        Deed::Used(operation) => Cell::new(format!("Used by {operation}")),
        Deed::Instanced(number, None) => Cell::new(format!("Instance {number} of a TLAS")),
        Deed::Instanced(number, Some(holder)) => {
            Cell::new(format!("Instance {number} of a TLAS, in the BLAS of {holder}"))
        }
        Deed::Overwritten(at) => ending(format!("Overwritten at {at}")),
        Deed::Freed(at) => ending(format!("Its memory at {at} is freed after this command")),
        Deed::Hidden => ending("A gap in the trace hides what becomes of it".to_owned()),
    }
}

impl History {
    pub fn is_busy(&self) -> bool {
        self.biographies.fraction().is_some()
    }

    pub fn show(&mut self, ui: &mut Ui, selected: &Selected<'_>, actions: &mut Vec<Action>) {
        let object = selected.original().and_then(|maker| {
            let is_selected = selected.maker.is_some_and(|it| Arc::ptr_eq(it, &maker));
            let birth =
                if is_selected { selected.spot } else { selected.page.spot_of(maker.id())? };
            Some((birth, maker.id(), maker.record().input.placed_kind()?))
        });
        let Some(object @ (birth, id, kind)) = object else {
            *self = Self::default();
            ui.label("This record neither builds an object nor moves a known one.");
            return;
        };
        let document = Arc::clone(selected.document);
        let life = match self
            .biographies
            .get(ui.ctx(), birth, || move |watch: &_| Biography::read(&document, object, watch))
        {
            Some(Ok(life)) => life,
            Some(Err(failure)) => return style::error(ui, &failure),
            None => {
                return style::progress(
                    ui,
                    "Following",
                    self.biographies.fraction().unwrap_or(0.0),
                );
            }
        };
        let mut places: Vec<_> = life.places.iter().map(Address::to_string).collect();
        places.sort();
        let mut summary = format!("The {kind} of {id}.");
        if !places.is_empty() {
            summary += &format!(" When the trace ends, it is at {}.", places.join(" and "));
        }
        if life.unlisted_uses > 0 {
            summary +=
                &format!(" The list leaves out {}.", counted(life.unlisted_uses, "later use"));
        }
        ui.label(summary);
        let table = Table::new(
            Id::unique("history"),
            ["Frame", "Command", "What happens", "Through"],
            life.happenings.len(),
        );
        table.show(ui, actions, |row| {
            let happening = &life.happenings[row];
            let by =
                happening.by.map(|(spot, id)| Cell::new(id).link(Action::Show(spot, Tab::Record)));
            vec![
                Cell::code(happening.when.0),
                Cell::code(happening.when.1),
                describe(happening.deed),
                by.unwrap_or_default(),
            ]
        });
    }
}
