//! The first screen: where the trace comes from, what it holds and what is wrong with it.

mod plot;

use cluster::check::Severity;
use cluster::{ObjectKind, Operation, byte_size, counted, printable};
use egui::{Grid, Id, Panel, ScrollArea, TextWrapMode, Ui};

use crate::document::{Document, Group, Survey};
use crate::location::{Action, Spot};
use crate::style;
use crate::table::{Cell, ROW_HEIGHT, Table};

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
            row[1..].iter().for_each(|text| _ = ui.add(egui::Label::new(text).wrap_mode(wrapping)));
            ui.end_row();
        }
    });
}

fn facts(ui: &mut Ui, document: &Document, survey: &Survey) {
    let (summary, total) = (document.summary(), document.summary().total());
    let pair = |name: &str, value: String| [name.to_owned(), value];
    for device in summary.devices.iter().take(16) {
        let program = [&device.application, &device.engine].map(|name| printable(name)).join("  ");
        let rows = [
            pair("GPU", printable(&device.name)),
            pair("Driver", device.driver()),
            pair("Extension", format!("revision {}", device.extension_revision)),
            pair("Program", program.trim().to_owned()),
        ];
        section(
            ui,
            &format!("Device {}", device.id),
            rows.into_iter().filter(|row| !row[1].is_empty()),
        );
    }
    let all = Operation::ALL.iter().map(|&it| (style::title(it), summary.operation(it)));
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

    let objects = ObjectKind::ALL.iter().zip(&survey.objects).filter(|it| it.1.peak > 0);
    let objects =
        objects.map(|(kind, it)| pair(kind.name(), format!("{} at most", byte_size(it.peak))));
    let others = [
        pair("Buffers", format!("{} at most", byte_size(survey.buffers.peak))),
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
    ui.weak("Objects count where the program asked for their sizes.");
    if !document.warnings.is_empty() {
        ui.add_space(8.0);
        ui.heading("Warnings");
        document
            .warnings
            .iter()
            .for_each(|line| _ = ui.colored_label(ui.visuals().warn_fg_color, line));
    }
}

fn findings(ui: &mut Ui, (survey, is_whole): (&Survey, bool), actions: &mut Vec<Action>) {
    let counts = [(Severity::Error, "error"), (Severity::Warning, "warning")]
        .map(|(it, noun)| counted(survey.count(it), noun));
    ui.heading(format!("Findings{}: {}", if is_whole { "" } else { " so far" }, counts.join(", ")));
    let groups: Vec<_> = survey.groups.values().collect();
    if groups.is_empty() {
        ui.weak(if is_whole { "No record or parameter breaks a rule." } else { "Still checking." });
        return;
    }
    ScrollArea::vertical().id_salt("findings").auto_shrink(false).show(ui, |ui| {
        for Group { first, link, count } in groups {
            ui.add_space(4.0);
            ui.horizontal_wrapped(|ui| {
                let rule = format!("{} {}", first.severity.name(), first.rule.short_id());
                ui.colored_label(style::of_severity(first.severity, ui.visuals()), rule);
                ui.weak(if *count == 1 {
                    "once".to_owned()
                } else {
                    format!("{count} times, first")
                });
                if let Some((place, link)) = first.place.zip(*link) {
                    actions.extend(ui.link(format!("in {place}")).clicked().then_some(link));
                }
            });
            ui.label(first.message());
        }
    });
}

fn gaps(ui: &mut Ui, document: &Document, gaps: &[usize], actions: &mut Vec<Action>) {
    ui.heading(counted(gaps.len() as u64, "gap"));
    Table::new(Id::unique("gaps"), ["Place", "Reason"], gaps.len()).show(ui, actions, |row| {
        let Some(gap) = document.outline.items[gaps[row]].gap() else { return Vec::new() };
        let place = Cell::new(format!("frame {}, command {}", gap.frame, gap.command));
        vec![place.link(Action::Select(Spot::first_of(gaps[row]))), Cell::new(&gap.reason)]
    });
}

impl Overview {
    /// The survey comes with whether it is finished.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        survey: (&Survey, bool),
        selected: Spot,
        actions: &mut Vec<Action>,
    ) {
        Panel::left("facts").resizable(false).exact_size(430.0).show(ui, |ui| {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| facts(ui, document, survey.0));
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
                plot::show(ui, document, &survey.0.frames, document.frame_of(selected.item))
            {
                let frames =
                    frame as isize - document.frame_of(selected.item).unwrap_or(0) as isize;
                actions.push(Action::Select(document.counterpart(selected, frames)));
            }
            ui.add_space(8.0);
            findings(ui, survey, actions);
        });
    }
}
