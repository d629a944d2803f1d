//! One cell of a table.

use std::sync::Arc;

use cluster::check::Severity;
use egui::{FontId, Galley, Ui};

use super::style;
use crate::navigation::Action;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum CellStyle {
    #[default]
    Plain,
    Strong,
    Weak,
    Faint,
    Code,
    Finding(Severity),
}

#[derive(Clone, Default)]
pub struct Cell {
    pub text: String,
    style: CellStyle,
    pub link: Option<Action>,
}

impl Cell {
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::default() }
    }

    pub fn code(text: impl ToString) -> Self {
        Self::new(text).style(CellStyle::Code)
    }

    pub fn style(self, style: CellStyle) -> Self {
        Self { style, ..self }
    }

    pub fn link(self, link: impl Into<Option<Action>>) -> Self {
        Self { link: link.into(), ..self }
    }

    /// Marks it, if there is a finding.
    pub fn marked(self, severity: Option<Severity>) -> Self {
        let Some(severity) = severity else { return self };
        Self {
            text: format!("{} {}", style::WARNING_SIGN, self.text),
            style: CellStyle::Finding(severity),
            ..self
        }
    }

    pub(super) fn lay_out(&self, ui: &Ui, is_selected: bool) -> Arc<Galley> {
        let visuals = ui.visuals();
        let colour = match self.style {
            CellStyle::Finding(severity) => style::of_severity(severity, visuals),
            _ if self.link.is_some() => visuals.hyperlink_color,
            CellStyle::Faint if !is_selected => visuals.text_color().gamma_multiply(0.4),
            CellStyle::Weak if !is_selected => visuals.weak_text_color(),
            CellStyle::Plain | CellStyle::Code if !is_selected => visuals.text_color(),
            _ => visuals.strong_text_color(),
        };
        let font = if self.style == CellStyle::Code {
            FontId::monospace(11.5)
        } else {
            FontId::proportional(12.5)
        };
        ui.painter().layout_no_wrap(self.text.clone(), font, colour)
    }
}
