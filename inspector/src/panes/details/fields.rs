//! A struct field by field, beside its bytes.

use cluster::Address;
use cluster::layout::{Field, Kind};
use egui::{DragValue, Id, Panel, RichText, ScrollArea, Ui};

use super::{bytes, field_value};
use crate::content::cells;
use crate::content::struct_views::StructView;
use crate::document::findings::{RecordFinding, worst_severity};
use crate::document::selected::Selected;
use crate::navigation::Action;
use crate::widgets::cell::{Cell, CellStyle};
use crate::widgets::style;
use crate::widgets::table::Table;

const HEADINGS: [&str; 6] = ["Field", "Byte", "Bits", "Raw", "Meaning", "Explanation"];

#[derive(Default)]
pub struct FieldsTab {
    /// The title of the struct that was chosen.
    chosen: String,
    element: usize,
    /// The fields under the pointer, or else the one that was clicked.
    highlighted: Vec<usize>,
    clicked: Option<&'static str>,
}

impl FieldsTab {
    fn choose<'a, 'b>(
        &mut self,
        ui: &mut Ui,
        all: &'a [StructView<'b>],
        findings: &[RecordFinding],
    ) -> Option<&'a StructView<'b>> {
        let severity =
            |structs: &StructView<'_>| {
                worst_severity(findings.iter().filter(|it| {
                    structs.layout.fields().any(|field| it.finding.concerns(field.name))
                }))
            };
        let chosen = all.iter().find(|it| it.title == self.chosen);
        let shown = chosen.or(all.iter().find(|it| severity(it).is_some())).or(all.first())?;
        ui.horizontal_wrapped(|ui| {
            for structs in all {
                let mut text = RichText::new(&structs.title);
                if let Some(severity) = severity(structs) {
                    text = text.color(style::of_severity(severity, ui.visuals()));
                }
                if ui
                    .selectable_label(structs.title == shown.title, text)
                    .on_hover_text(structs.layout.name)
                    .clicked()
                {
                    self.chosen.clone_from(&structs.title);
                }
            }
            if let Some((noun, count)) = shown.elements.filter(|it| it.1 > 1) {
                ui.separator();
                let label = ui.label(noun);
                ui.add(DragValue::new(&mut self.element).range(0..=count - 1).speed(0.1))
                    .labelled_by(label.id);
                ui.label(format!("of {count}"));
            }
        });
        Some(shown)
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        selected: &Selected<'_>,
        all: &[StructView<'_>],
        findings: &[RecordFinding],
        actions: &mut Vec<Action>,
    ) {
        let Some(structs) = self.choose(ui, all, findings) else { return };
        let bytes = (structs.bytes)(self.element.min(structs.elements.map_or(0, |it| it.1 - 1)));
        let fields: Vec<&Field> = structs.layout.fields().collect();
        // Those of an instantiation are not about the fields of its template.
        let is_own =
            structs.linked.zip(selected.linked).is_none_or(|(it, own)| it.id() == own.id());
        let findings = if is_own { findings } else { &[] };
        self.highlighted.retain(|&it| it < fields.len());
        let mut highlighted = Vec::new();
        Panel::right("bytes").resizable(false).exact_size(bytes::WIDTH + 30.0).show(ui, |ui| {
            ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                ui.weak(structs.layout.name);
                highlighted = bytes::show(ui, &fields, &bytes, &self.highlighted);
                ui.add_space(4.0);
                for field in self.highlighted.iter().map(|&it| fields[it]) {
                    ui.strong(field.name);
                    ui.weak(field.type_name);
                    ui.label(field.meaning);
                }
                if self.highlighted.is_empty() {
                    ui.weak("Point at a field, a byte or a bit to find the others.");
                }
            });
        });
        let table = Table::new(Id::unique(("fields", structs.layout.name)), HEADINGS, fields.len());
        let pointer = table.highlighted(&self.highlighted).show(ui, actions, |row| {
            let field = fields[row];
            let raw = fields[row].get(&bytes);
            let concerned = || findings.iter().filter(|it| it.finding.concerns(field.name));
            let explanation = match worst_severity(concerned()) {
                Some(severity) => {
                    let rules: Vec<_> =
                        concerned().map(|it| it.finding.rule.short_id()).take(3).collect();
                    Cell::new(format!("Breaks {}. {}", rules.join(", "), field.meaning))
                        .style(CellStyle::Finding(severity))
                }
                None => Cell::new(field.meaning).style(CellStyle::Weak),
            };
            vec![
                Cell::new(field.name).marked(worst_severity(concerned())),
                Cell::code(field.offset),
                Cell::code(format!("{}–{}", field.bits.start, field.bits.end - 1)),
                match field.kind {
                    Kind::Address => cells::address(Address(raw)),
                    _ => Cell::code(format!("{raw:#x}")),
                },
                field_value::describe(field, raw, selected, structs.linked),
                explanation,
            ]
        });
        self.clicked = pointer.clicked.map(|row| fields[row].name).or(self.clicked);
        highlighted.extend(pointer.hovered);
        if highlighted.is_empty() {
            highlighted.extend(fields.iter().position(|field| Some(field.name) == self.clicked));
        }
        if std::mem::replace(&mut self.highlighted, highlighted) != self.highlighted {
            ui.ctx().request_repaint();
        }
    }
}
