//! The tab with the history of the selected record's object.

use std::sync::Arc;

use cluster::check::Severity;
use cluster::{Address, counted};
use egui::{Id, Ui};

use crate::document::selected::Selected;
use crate::navigation::{Action, RecordRef, Tab};
use crate::object_history::{ObjectEventKind, ObjectHistory};
use crate::operations;
use crate::operations::presentation::ObjectUse;
use crate::task::BackgroundValue;
use crate::widgets::cell::{Cell, CellStyle};
use crate::widgets::style;
use crate::widgets::table::Table;

#[derive(Default)]
pub struct HistoryTab {
    /// By the record that built the object.
    histories: BackgroundValue<RecordRef, ObjectHistory>,
}

fn describe(kind: ObjectEventKind) -> Cell {
    let address = match kind {
        ObjectEventKind::Built(at) | ObjectEventKind::Moved { to: at, .. } => at,
        ObjectEventKind::Overwritten(at) | ObjectEventKind::Freed(at) => Some(at),
        ObjectEventKind::Used(_) | ObjectEventKind::Instanced(..) | ObjectEventKind::Hidden => None,
    };
    sentence(kind).link(address.map(Action::AddressHistory))
}

fn sentence(kind: ObjectEventKind) -> Cell {
    let place =
        |to: Option<Address>| to.map_or("an unknown address".to_owned(), |it| it.to_string());
    let ending = |text: String| Cell::new(text).style(CellStyle::Finding(Severity::Warning));
    match kind {
        ObjectEventKind::Built(at) => {
            Cell::new(format!("Built at {}", place(at))).style(CellStyle::Strong)
        }
        ObjectEventKind::Moved { from, to } => {
            Cell::new(format!("Moved from {from} to {}", place(to))).style(CellStyle::Strong)
        }
        ObjectEventKind::Used(operation) => match operations::presentation(operation).object_use {
            ObjectUse::Contains => Cell::new("Put into a BLAS"),
            ObjectUse::Reads(Some(text)) => Cell::new(text),
            ObjectUse::Reads(None) | ObjectUse::Duplicates | ObjectUse::Instances => {
                Cell::new(format!("Used by {operation}"))
            }
        },
        ObjectEventKind::Instanced(number, None) => {
            Cell::new(format!("Instance {number} of a TLAS"))
        }
        ObjectEventKind::Instanced(number, Some(parent_blas)) => {
            Cell::new(format!("Instance {number} of a TLAS, in the BLAS of {parent_blas}"))
        }
        ObjectEventKind::Overwritten(at) => ending(format!("Overwritten at {at}")),
        ObjectEventKind::Freed(at) => {
            ending(format!("Its memory at {at} is freed after this command"))
        }
        ObjectEventKind::Hidden => ending("A gap in the trace hides what becomes of it".to_owned()),
    }
}

impl HistoryTab {
    pub fn is_busy(&self) -> bool {
        self.histories.fraction().is_some()
    }

    pub fn show(&mut self, ui: &mut Ui, selected: &Selected<'_>, actions: &mut Vec<Action>) {
        let object = selected.original().and_then(|linked| {
            let is_selected = selected.linked.is_some_and(|it| Arc::ptr_eq(it, &linked));
            let built_by = if is_selected {
                selected.record_ref
            } else {
                selected.loaded_frame.locate(linked.id())?
            };
            Some((built_by, linked.id(), linked.record().input.placed_kind()?))
        });
        let Some((built_by, id, kind)) = object else {
            *self = Self::default();
            ui.label("This record neither builds an object nor moves a known one.");
            return;
        };
        let document = Arc::clone(selected.document);
        let object_history = match self.histories.get(ui.ctx(), built_by, || {
            move |monitor: &_| ObjectHistory::read(&document, built_by, id, kind, monitor)
        }) {
            Some(Ok(object_history)) => object_history,
            Some(Err(failure)) => return style::error(ui, &failure),
            None => {
                return style::progress(ui, "Following", self.histories.fraction().unwrap_or(0.0));
            }
        };
        let mut places: Vec<_> = object_history.places.iter().map(Address::to_string).collect();
        places.sort();
        let mut summary = format!("The {kind} of {id}.");
        if !places.is_empty() {
            summary += &format!(" When the trace ends, it is at {}.", places.join(" and "));
        }
        if object_history.unlisted_uses > 0 {
            summary += &format!(
                " The list leaves out {}.",
                counted(object_history.unlisted_uses, "later use")
            );
        }
        ui.label(summary);
        let table = Table::new(
            Id::unique("history"),
            ["Frame", "Command", "What happens", "Through"],
            object_history.events.len(),
        );
        table.show(ui, actions, |row| {
            let event = &object_history.events[row];
            let (frame, command) = event.when;
            let by = event
                .by
                .map(|(record_ref, id)| Cell::new(id).link(Action::Show(record_ref, Tab::Record)));
            vec![
                Cell::code(frame),
                Cell::code(command),
                describe(event.kind),
                by.unwrap_or_default(),
            ]
        });
    }
}
