//! The 3D view: its controls, and what it is asked to show.

mod bounds;
mod camera;
mod colouring;
mod gl;
mod mesh;
mod stage;

use std::sync::Arc;

use cluster::counted;
use egui::accesskit::Role;
use egui::{Align2, ComboBox, FontId, Rect, Response, Sense, Ui, WidgetInfo, vec2};

use self::bounds::Bounds;
use self::camera::Camera;
use self::colouring::Colouring;
use self::gl::{Renderer, Shot};
use self::stage::{Options, Scope, Stage};
use crate::document::Selected;
use crate::location::{Action, Spot};
use crate::style;
use crate::task::Derived;

#[derive(Clone, Copy, PartialEq)]
struct Subject {
    frame: usize,
    /// Absent where the selection makes no difference.
    spot: Option<Spot>,
    options: Options,
    /// How many commands have findings so far, where they decide the colours.
    findings: usize,
}

#[derive(Default)]
pub struct View {
    options: Options,
    stages: Derived<Subject, Stage>,
    camera: Camera,
    /// What the camera was last aimed at.
    aimed_at: Option<(Subject, Bounds)>,
    frames_selection: bool,
}

impl View {
    pub fn is_busy(&self) -> bool {
        self.stages.fraction().is_some()
    }

    /// For while there is no command to show.
    pub fn idle(&mut self) {
        self.stages = Derived::default();
    }

    pub fn frame_selection(&mut self) {
        self.frames_selection = true;
    }

    fn controls(&mut self, ui: &mut Ui) {
        let options = &mut self.options;
        ui.horizontal_wrapped(|ui| {
            for (scope, name) in [
                (Scope::Record, "Selected"),
                (Scope::BottomLevel, "Its BLAS"),
                (Scope::Frame, "All"),
            ] {
                ui.selectable_value(&mut options.scope, scope, name);
            }
            let list = ComboBox::from_id_salt("colouring")
                .selected_text(options.colouring.name())
                .width(80.0);
            let list = list.show_ui(ui, |ui| {
                Colouring::ALL
                    .into_iter()
                    .for_each(|it| _ = ui.selectable_value(&mut options.colouring, it, it.name()));
            });
            list.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, "Colour"));
            ui.menu_button("Show", |ui| {
                ui.checkbox(&mut options.wireframe, "Wireframe");
                ui.checkbox(&mut options.boxes, "Bounding boxes");
                ui.checkbox(&mut options.limits, "Template limits");
                self.frames_selection |= ui.button("Frame the selection").clicked();
                self.aimed_at.take_if(|_| ui.button("Frame everything").clicked());
            });
        });
    }

    fn update(
        &mut self,
        ui: &Ui,
        selected: &Selected<'_>,
    ) -> Result<Option<(Subject, Arc<Stage>)>, String> {
        let (options, page, spot) = (self.options, Arc::clone(selected.page), selected.spot);
        let by_finding = options.colouring == Colouring::Finding;
        let findings = if by_finding { selected.survey.findings.len() } else { 0 };
        let subject = Subject {
            frame: page.frame,
            spot: (options.scope != Scope::Frame).then_some(spot),
            options,
            findings,
        };
        let work = || {
            let findings = selected
                .survey
                .findings
                .values()
                .filter(|_| by_finding)
                .map(|it| Arc::clone(&it.1))
                .collect::<Vec<_>>();
            let now = selected.document.frames[page.frame].number;
            move |watch: &_| Stage::new(&page, (spot, now), options, &findings, watch)
        };
        self.stages.get(ui.ctx(), subject, work).transpose()?;
        Ok(self.stages.latest().map(|(subject, stage)| (*subject, Arc::clone(stage))))
    }

    /// The camera stays put from frame to frame, so that the motion shows, unless the scene is quite another.
    fn aim(&mut self, subject: Subject, stage: &Stage, selection: Option<Bounds>) {
        let is_other =
            self.aimed_at.replace((subject, stage.bounds)).is_none_or(|(before, bounds)| {
                before.options.scope != subject.options.scope
                    || before.frame == subject.frame && before.spot != subject.spot
                    || !bounds.resembles(stage.bounds)
            });
        if std::mem::take(&mut self.frames_selection) {
            self.camera.frame(selection.unwrap_or(stage.bounds));
        } else if is_other {
            self.camera.frame(stage.bounds);
        }
    }

    pub fn show(&mut self, ui: &mut Ui, selected: &Selected<'_>, actions: &mut Vec<Action>) {
        ui.add_space(4.0);
        self.controls(ui);
        let (rect, response) = ui.allocate_exact_size(
            ui.available_size().max(vec2(1.0, 1.0)),
            Sense::CLICK | Sense::DRAG,
        );
        ui.painter().rect_filled(rect, 0.0, ui.visuals().extreme_bg_color);
        let (subject, stage) = match (self.update(ui, selected), Renderer::of(ui.ctx()).failure()) {
            (Err(failure), _) | (_, Some(failure)) => return message(ui, &response, &failure),
            (Ok(None), _) => return message(ui, &response, "Preparing…"),
            (Ok(Some((_, stage))), _) if stage.triangles == 0 => {
                return message(ui, &response, "There are no triangles to show here.");
            }
            (Ok(Some(shown)), _) => shown,
        };
        let object = selected.original().map(|maker| maker.id());
        let selection = object.and_then(|id| stage.bounds_of(id));
        self.aim(subject, &stage, selection);
        self.camera.steer(ui, &response);
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.clicked()) {
            let picked = stage.pick(self.camera.ray(rect, pointer));
            actions.extend(picked.and_then(|id| selected.page.spot_of(id)).map(Action::Select));
        }

        // What is alone on the stage needs no pointing out.
        let lit =
            object.filter(|&it| subject.options.scope != Scope::Record && stage.mesh.has_part(it));
        let lit_text = lit.map_or(String::new(), |id| format!("; {id} is lit"));
        let caption = format!(
            "{}, {}",
            counted(stage.clusters, "cluster"),
            counted(stage.triangles, "triangle")
        );
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Image, true, format!("3D view: {caption}{lit_text}"))
        });
        let shot = Shot {
            matrices: self.camera.matrices(rect, stage.bounds),
            stage: Arc::clone(&stage),
            lit,
            ink: ui.visuals().strong_text_color(),
        };
        ui.painter().add(Renderer::of(ui.ctx()).callback(rect, shot));
        // A cluster may be a few pixels large, or hidden.
        let outline =
            selection.filter(|_| lit.is_some()).and_then(|it| self.camera.outline(rect, it));
        if let Some(outline) =
            outline.filter(|it| it.size().max_elem() < rect.size().min_elem() / 3.0)
        {
            let (painter, radius) = (ui.painter_at(rect), outline.size().length() / 2.0 + 4.0);
            painter.circle_stroke(outline.center(), radius, (4.0, egui::Color32::BLACK));
            painter.circle_stroke(outline.center(), radius, (2.0, egui::Color32::YELLOW));
        }
        captions(ui, rect, &caption, &stage.legend);
    }
}

fn message(ui: &Ui, response: &Response, text: &str) {
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, format!("3D view: {text}")));
    let galley = ui.painter().layout(
        text.to_owned(),
        FontId::proportional(13.0),
        ui.visuals().weak_text_color(),
        response.rect.width() - 20.0,
    );
    ui.painter().galley(
        response.rect.center() - galley.size() / 2.0,
        galley,
        egui::Color32::PLACEHOLDER,
    );
}

fn captions(ui: &Ui, rect: Rect, caption: &str, legend: &[([u8; 3], String)]) {
    let (inner, painter) = (rect.shrink(5.0), ui.painter_at(rect));
    let text = |at, align, text: &str| {
        painter.text(at, align, text, FontId::proportional(11.5), ui.visuals().text_color())
    };
    text(inner.left_bottom(), Align2::LEFT_BOTTOM, caption);
    if rect.width() > 700.0 {
        text(
            inner.right_bottom(),
            Align2::RIGHT_BOTTOM,
            "Drag to orbit, right-drag to pan, scroll to zoom, click to select",
        );
    }
    for (row, (colour, meaning)) in legend.iter().enumerate() {
        let swatch =
            Rect::from_min_size(inner.min + vec2(0.0, 15.0 * row as f32), vec2(11.0, 11.0));
        painter.rect_filled(swatch, 2.0, style::rgb(*colour));
        text(swatch.right_center() + vec2(4.0, 0.0), Align2::LEFT_CENTER, meaning);
    }
}
