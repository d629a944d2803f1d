//! One record and its command's host structs, field by field.

use cluster::layout::Layout;
use cluster::{Command, Source, printable};
use egui::{CollapsingHeader, Grid, Label, RichText, Ui};

const LISTED_PARTS: usize = 64;

pub fn command_ui(ui: &mut Ui, command: &Command, position: usize) {
    let header = &command.header;
    ui.heading(format!("Command {}: {}", header.index, header.parameters.input.operation));
    if !header.labels.is_empty() {
        ui.label(printable(&header.labels.join(" / ")));
    }
    let mut problems = command.problems();
    let record = (position < command.len()).then(|| command.record(position));
    problems.extend(
        record
            .iter()
            .flat_map(|record| Source::ALL.map(|it| record.check_array(it, None).err()))
            .flatten(),
    );
    for problem in problems {
        ui.colored_label(ui.visuals().error_fg_color, problem.to_string());
    }

    if let Some(record) = record {
        ui.label(format!("Record {} of {}", command.record_index(position), header.count));
        struct_ui(ui, record.input.operation.record_layout(), record.bytes, true);
        for (index, structs) in record.parts().enumerate().take(LISTED_PARTS) {
            ui.push_id(index, |ui| {
                structs.iter().for_each(|(layout, bytes)| struct_ui(ui, layout, bytes, index == 0))
            });
        }
        if record.parts().nth(LISTED_PARTS).is_some() {
            ui.label("`clastrace dump` shows the other geometries.");
        }
    }
    if header.parameters.input.operation.is_of_clusters() {
        ui.separator();
        ui.label("Host parameters");
    }
    for (layout, bytes) in header.parameters.structs() {
        struct_ui(ui, layout, &bytes, record.is_none());
    }
}

fn struct_ui(ui: &mut Ui, layout: &Layout, bytes: &[u8], open: bool) {
    CollapsingHeader::new(layout.name).default_open(open).show(ui, |ui| {
        Grid::new(layout.name).striped(true).spacing([14.0, 4.0]).show(ui, |ui| {
            ["Field", "Byte", "Bits", "Raw", "Value"]
                .into_iter()
                .for_each(|title| drop(ui.strong(title)));
            ui.end_row();
            for field in layout.fields() {
                let raw = field.get(bytes);
                ui.label(field.name)
                    .on_hover_text(format!("{}\n{}", field.type_name, field.meaning));
                ui.label(field.offset.to_string());
                ui.label(format!("{}–{}", field.bits.start, field.bits.end - 1));
                ui.add(Label::new(RichText::new(format!("{raw:#x}")).monospace()).selectable(true));
                ui.add(Label::new(RichText::new(field.describe(raw)).strong()).selectable(true));
                ui.end_row();
            }
        });
    });
}
