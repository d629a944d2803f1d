//! The tab with what stands between the selected command and the one before it on its queue.

use std::sync::Arc;

use cluster::context::QueueContext;
use egui::{Id, Ui};
use traces::Role;

use crate::document::selected::Selected;
use crate::navigation::Action;
use crate::task::BackgroundValue;
use crate::widgets::cell::Cell;
use crate::widgets::style;
use crate::widgets::table::Table;

#[derive(Default)]
pub struct QueueTab {
    /// By item.
    contexts: BackgroundValue<usize, Option<QueueContext>>,
}

impl QueueTab {
    pub fn is_busy(&self) -> bool {
        self.contexts.fraction().is_some()
    }

    pub fn show(&mut self, ui: &mut Ui, selected: &Selected<'_>, actions: &mut Vec<Action>) {
        let document = Arc::clone(selected.document);
        let item = selected.record_ref.item;
        let work = move |_: &_| {
            let mut trace = document.reader();
            let loaded = document.outline.load(&mut trace, item, Role::Placing);
            loaded.map_err(|error| document.unreadable(error))?;
            Ok(trace.context().queue.clone())
        };
        let context = match self.contexts.get(ui.ctx(), item, || work) {
            Some(Ok(context)) => context,
            Some(Err(failure)) => return style::error(ui, &failure),
            None => return,
        };
        let Some(QueueContext { queue, batch, steps, .. }) = &*context else {
            ui.label("The trace does not say how this command was synchronised.");
            return;
        };
        let between = if steps.is_empty() { "Nothing stands" } else { "This stands" };
        ui.label(format!(
            "Queue {queue}, batch {batch}. {between} between it and the queue's previous captured command."
        ));
        Table::new(Id::unique("queue steps"), ["Step", "What"], steps.len()).show(
            ui,
            actions,
            |row| vec![Cell::code(row), Cell::new(&steps[row])],
        );
    }
}
