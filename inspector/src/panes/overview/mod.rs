//! The first screen: where the trace comes from, what it holds and what is wrong with it.

mod plot;

use cluster::check::Severity;
use cluster::{ObjectKind, Operation, byte_size, counted, printable};
use egui::{Grid, Id, Panel, ScrollArea, TextWrapMode, Ui};

use crate::content::links::text_with_links;
use crate::document::findings::FindingGroup;
use crate::document::open_trace::Document;
use crate::document::peak_memory::KindMemory;
use crate::document::trace_summary::TraceSummary;
use crate::navigation::{Action, RecordRef};
use crate::widgets::cell::Cell;
use crate::widgets::style;
use crate::widgets::table::{ROW_HEIGHT, Table};

#[derive(Default)]
pub struct Overview {
    /// The items that are gaps.
    gaps: Option<Vec<usize>>,
}

fn section<const N: usize>(ui: &mut Ui, title: &str, rows: impl IntoIterator<Item = [String; N]>) {
    ui.add_space(8.0);
    ui.heading(title);
    let wrapping = if N == 2 { TextWrapMode::Wrap } else { TextWrapMode::Extend };
    Grid::new(title).num_columns(N).spacing([14.0, 2.0]).min_row_height(16.0).show(ui, |ui| {
        for row in rows {
            ui.weak(&row[0]);
            for text in row[1..].iter() {
                ui.add(egui::Label::new(text).wrap_mode(wrapping));
            }
            ui.end_row();
        }
    });
}

fn peak_text(memory: &KindMemory) -> String {
    let mut parts = Vec::new();
    if memory.bytes.peak > 0 {
        parts.push(format!("{} at most", byte_size(memory.bytes.peak)));
    }
    if memory.unsized_objects.peak > 0 {
        parts.push(format!(
            "up to {} of unknown size, in buffers of {}",
            counted(memory.unsized_objects.peak, "object"),
            byte_size(memory.their_buffers)
        ));
    }
    parts.join("; ")
}

fn facts(ui: &mut Ui, document: &Document, trace_summary: &TraceSummary) {
    let summary = document.summary();
    let total = document.summary().total();
    let pair = |name: &str, value: String| [name.to_owned(), value];
    for device in summary.devices.iter().take(16) {
        let program = [&device.application, &device.engine].map(|name| printable(name)).join("  ");
        let rows = [
            pair("GPU", printable(&device.name)),
            pair("Driver", device.driver()),
            pair("Extension", format!("revision {}", device.extension_revision)),
            pair("Executable", printable(summary.executable.as_deref().unwrap_or_default())),
            pair("Program", program.trim().to_owned()),
        ];
        section(
            ui,
            &format!("Device {}", device.id),
            rows.into_iter().filter(|row| !row[1].is_empty()),
        );
    }
    let all = Operation::ALL.iter().map(|&it| (it.title(), summary.operation(it)));
    let all = all.filter(|it| it.1.commands > 0).chain([("All", total)]);
    let row = |(name, it): (&str, traces::Totals)| {
        [
            name.to_owned(),
            counted(it.commands, "command"),
            counted(it.records, "record"),
            byte_size(it.input_bytes),
        ]
    };
    section(ui, &format!("Totals of {}", counted(summary.frame_count(), "frame")), all.map(row));

    let objects = ObjectKind::ALL.iter().zip(&trace_summary.memory.objects);
    let objects =
        objects.map(|(kind, it)| pair(kind.name(), peak_text(it))).filter(|row| !row[1].is_empty());
    let others = [
        pair("Buffers", format!("{} at most", byte_size(trace_summary.memory.buffers.peak))),
        pair(
            "This file",
            format!(
                "{}, for {} of input",
                byte_size(document.file_size()),
                byte_size(total.input_bytes)
            ),
        ),
    ];
    section(ui, "Memory", objects.chain(others));
    if !document.warnings.is_empty() {
        ui.add_space(8.0);
        ui.heading("Warnings");
        for line in &document.warnings {
            ui.colored_label(ui.visuals().warn_fg_color, line);
        }
    }
}

fn findings(
    ui: &mut Ui,
    trace_summary: &TraceSummary,
    is_complete: bool,
    actions: &mut Vec<Action>,
) {
    let counts = [(Severity::Error, "error"), (Severity::Warning, "warning")]
        .map(|(it, noun)| counted(trace_summary.count(it), noun));
    ui.heading(format!(
        "Findings{}: {}",
        if is_complete { "" } else { " so far" },
        counts.join(", ")
    ));
    let groups: Vec<_> = trace_summary.groups.values().collect();
    if groups.is_empty() {
        ui.weak(if is_complete {
            "No record or parameter breaks a rule."
        } else {
            "Still checking."
        });
        return;
    }
    ScrollArea::vertical().id_salt("findings").auto_shrink(false).show(ui, |ui| {
        for FindingGroup { first, link, count } in groups {
            ui.add_space(4.0);
            ui.horizontal_wrapped(|ui| {
                let rule = format!("{} {}", first.severity.name(), first.rule.short_id());
                ui.colored_label(style::of_severity(first.severity, ui.visuals()), rule);
                ui.weak(if *count == 1 {
                    "once".to_owned()
                } else {
                    format!("{count} times, first")
                });
                if let Some((place, link)) = first.place.zip(*link)
                    && ui.link(format!("in {place}")).clicked()
                {
                    actions.push(link);
                }
            });
            text_with_links(ui, &first.message(), ui.visuals().text_color(), actions);
        }
    });
}

fn gaps(ui: &mut Ui, document: &Document, gaps: &[usize], actions: &mut Vec<Action>) {
    ui.heading(counted(gaps.len() as u64, "gap"));
    Table::new(Id::unique("gaps"), ["Place", "Reason"], gaps.len()).show(ui, actions, |row| {
        let Some(gap) = document.outline.items[gaps[row]].gap() else { return Vec::new() };
        let place = Cell::new(format!("frame {}, command {}", gap.frame, gap.command));
        vec![place.link(Action::Select(RecordRef::first_of(gaps[row]))), Cell::new(&gap.reason)]
    });
}

impl Overview {
    /// `is_complete` says whether the summary covers the whole trace yet.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        trace_summary: &TraceSummary,
        is_complete: bool,
        selected: RecordRef,
        actions: &mut Vec<Action>,
    ) {
        Panel::left("facts").resizable(false).exact_size(430.0).show(ui, |ui| {
            ScrollArea::vertical()
                .auto_shrink(false)
                .show(ui, |ui| facts(ui, document, trace_summary));
        });
        let is_gap = |item: &usize| document.entry(*item).is_none();
        let items = self
            .gaps
            .get_or_insert_with(|| document.listed.iter().copied().filter(is_gap).collect());
        if !items.is_empty() {
            let height = (items.len().min(5) + 4) as f32 * ROW_HEIGHT;
            Panel::bottom("gaps")
                .exact_size(height)
                .show(ui, |ui| gaps(ui, document, items, actions));
        }
        egui::CentralPanel::default().show(ui, |ui| {
            ui.heading("Per frame");
            if let Some(frame) =
                plot::show(ui, document, &trace_summary.frames, document.frame_of(selected.item))
            {
                let frames =
                    frame as isize - document.frame_of(selected.item).unwrap_or(0) as isize;
                actions.push(Action::Select(document.corresponding_record(selected, frames)));
            }
            ui.add_space(8.0);
            findings(ui, trace_summary, is_complete, actions);
        });
    }
}
