//! The frames and their commands.

use cluster::check::Severity;
use cluster::{Outcome, printable};
use egui::{Id, Ui};
use traces::Item;

use crate::document::open_trace::Document;
use crate::document::trace_summary::TraceSummary;
use crate::navigation::{Action, RecordRef};
use crate::operations;
use crate::widgets::cell::{Cell, CellStyle};
use crate::widgets::table::Table;

#[derive(Default)]
pub struct CommandList {
    only_findings: bool,
    /// The items with findings, as far as they are known.
    with_findings: Vec<usize>,
}

fn cells(
    document: &Document,
    trace_summary: &TraceSummary,
    item: usize,
    starts_frame: bool,
) -> Vec<Cell> {
    let frame =
        document.frame_of(item).map_or(Cell::default(), |it| Cell::new(document.frames[it].number));
    let frame = frame.style(if starts_frame { CellStyle::Strong } else { CellStyle::Faint });
    let entry = match &document.outline.items[item] {
        Item::Command(entry) => entry,
        other => {
            let Some(gap) = other.gap() else { return Vec::new() };
            let title = gap.input.map_or("Unknown", |input| input.operation.title());
            let title = Cell::new(format!("{}  {title}", gap.command)).style(CellStyle::Weak);
            return vec![
                frame,
                title,
                Cell::new("gap").style(CellStyle::Finding(Severity::Warning)),
            ];
        }
    };
    let is_sizing =
        entry.placed_kind.is_none() && operations::presentation(entry.operation).has_size_mode;
    let title = format!(
        "{}  {}{}",
        entry.index,
        entry.operation.title(),
        if is_sizing { ": sizes" } else { "" }
    );
    let labels = printable(&entry.labels.join(" / "));
    let note = |note: &str| Cell::new([note, &labels].join(" ").trim_end());
    let labels = match entry.outcome {
        Outcome::InFlight => note("(in flight)").style(CellStyle::Finding(Severity::Error)),
        Outcome::Finished if entry.carried => {
            note(&format!("(from frame {})", entry.frame)).style(CellStyle::Weak)
        }
        Outcome::Finished => Cell::new(&labels),
    };
    let title = Cell::new(title).marked(trace_summary.findings.get(&item).map(|it| it.worst));
    vec![frame, title, Cell::new(entry.records), labels]
}

impl CommandList {
    fn items<'a>(&'a self, document: &'a Document) -> &'a [usize] {
        if self.only_findings { &self.with_findings } else { &document.listed }
    }

    /// The item some rows on.
    pub fn step(&self, document: &Document, item: usize, rows: isize) -> Option<usize> {
        let items = self.items(document);
        let row = items
            .binary_search(&item)
            .unwrap_or_else(|after| after.saturating_sub(usize::from(rows > 0)));
        items.get(row.checked_add_signed(rows)?).copied()
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        trace_summary: &TraceSummary,
        selected: usize,
        actions: &mut Vec<Action>,
    ) {
        ui.add_space(4.0);
        ui.checkbox(&mut self.only_findings, "Only commands with findings");
        let known = self.with_findings.last().map_or(0, |last| last + 1);
        self.with_findings.extend(trace_summary.findings.range(known..).map(|it| it.0));
        let items = self.items(document);
        let selected = items.binary_search(&selected).ok();
        let table = Table::new(
            Id::unique("commands"),
            ["Frame", "Command", "Records", "Labels"],
            items.len(),
        );
        let pointer = table.selected(&selected).show(ui, actions, |row| {
            let starts_frame =
                row == 0 || document.frame_of(items[row - 1]) != document.frame_of(items[row]);
            cells(document, trace_summary, items[row], starts_frame)
        });
        if let Some(row) = pointer.clicked {
            actions.push(Action::Select(RecordRef::first_of(items[row])));
        }
    }
}
