//! Colours and small widgets that several panes share.

use cluster::check::Severity;
use egui::{Color32, Context, Theme, Ui, Visuals};

pub const WARNING_SIGN: &str = "⚠";

pub fn apply(context: &Context) {
    for (theme, text, warning, error) in [
        (Theme::Dark, 205, [240, 180, 70], [255, 115, 105]),
        (Theme::Light, 35, [160, 95, 0], [195, 20, 20]),
    ] {
        context.style_mut_of(theme, |style| {
            style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(text);
            style.visuals.weak_text_alpha = 0.7;
            style.visuals.warn_fg_color = rgb(warning);
            style.visuals.error_fg_color = rgb(error);
            style.spacing.scroll = egui::style::ScrollStyle::solid();
        });
    }
}

pub fn rgb([red, green, blue]: [u8; 3]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub fn of_severity(severity: Severity, visuals: &Visuals) -> Color32 {
    match severity {
        Severity::Error => visuals.error_fg_color,
        Severity::Warning => visuals.warn_fg_color,
        Severity::Advice => visuals.weak_text_color(),
    }
}

pub fn error(ui: &mut Ui, message: &str) {
    ui.colored_label(ui.visuals().error_fg_color, message);
}

pub fn progress(ui: &mut Ui, activity: &str, fraction: f32) {
    let text = format!("{activity} {:.0}%", 100.0 * fraction);
    ui.add(egui::ProgressBar::new(fraction).desired_width(130.0).text(text));
}
