//! The 3D view: its controls, and what it is asked to show.

mod bounds;
mod bulk;
mod camera;
mod colouring;
mod gl;
mod heat_map;
mod marks;
mod mesh;
mod options;
mod scene;
mod traversal;

use std::sync::Arc;

use cluster::model::LinkedRecord;
use cluster::{ObjectId, counted};
use egui::accesskit::Role;
use egui::{Align2, Color32, ComboBox, FontId, Rect, Response, Sense, Ui, WidgetInfo, pos2, vec2};

use self::bounds::Bounds;
use self::camera::Camera;
use self::colouring::{Colouring, Legend};
use self::gl::{DrawRequest, Renderer};
use self::heat_map::HeatMap;
use self::options::{ViewOptions, ViewScope};
use self::scene::PreparedScene;
use crate::document::selected::Selected;
use crate::navigation::{Element, Highlight};
use crate::task::BackgroundValue;
use crate::widgets::style;

const ORBITING_HINT: &str = "Drag to orbit, right-drag to pan, scroll to zoom, click to select";
const FLYING_HINT: &str = "Drag to look, W A S D Q E or scroll to move, Shift for speed";

#[derive(Clone, Copy, PartialEq)]
struct SceneKey {
    frame: usize,
    /// Absent where the selection makes no difference.
    subject: Option<ObjectId>,
    options: ViewOptions,
    /// How many commands have findings so far, where they decide the colours.
    findings: usize,
}

/// What the user has asked to have fitted into the view.
#[derive(Clone, Copy)]
enum Framing {
    Selection,
    Bulk,
    Everything,
}

#[derive(Default)]
pub struct View3d {
    options: ViewOptions,
    scenes: BackgroundValue<SceneKey, PreparedScene>,
    heat_maps: BackgroundValue<(SceneKey, Camera, Rect), HeatMap>,
    camera: Camera,
    /// What the camera was last aimed at.
    aimed_at: Option<(SceneKey, Bounds)>,
    framing: Option<Framing>,
}

impl View3d {
    pub fn is_busy(&self) -> bool {
        self.scenes.fraction().or(self.heat_maps.fraction()).is_some()
    }

    /// For while there is no command to show.
    pub fn idle(&mut self) {
        self.scenes = BackgroundValue::default();
        self.heat_maps = BackgroundValue::default();
    }

    pub fn frame_selection(&mut self) {
        self.framing = Some(Framing::Selection);
    }

    fn controls(&mut self, ui: &mut Ui) {
        let options = &mut self.options;
        ui.horizontal_wrapped(|ui| {
            for (scope, name) in [
                (ViewScope::Record, "Selected"),
                (ViewScope::BottomLevel, "Its BLAS"),
                (ViewScope::Frame, "All"),
            ] {
                ui.selectable_value(&mut options.scope, scope, name);
            }
            let list = ComboBox::from_id_salt("colouring")
                .selected_text(options.colouring.name())
                .width(80.0)
                .height(560.0);
            let list = list.show_ui(ui, |ui| {
                for it in Colouring::all() {
                    ui.selectable_value(&mut options.colouring, it, it.name());
                }
            });
            list.response.widget_info(|| WidgetInfo::labeled(Role::ComboBox, true, "Colour"));
            ui.menu_button("Show", |ui| {
                ui.checkbox(&mut options.wireframe, "Wireframe");
                ui.checkbox(&mut options.boxes, "Bounding boxes");
                ui.checkbox(&mut options.limits, "Template limits");
                for (framing, name) in [
                    (Framing::Selection, "Frame the selection"),
                    (Framing::Bulk, "Frame the bulk"),
                    (Framing::Everything, "Frame everything"),
                ] {
                    if ui.button(name).clicked() {
                        self.framing = Some(framing);
                    }
                }
            });
            ui.toggle_value(&mut self.camera.flies, "Fly").on_hover_text(FLYING_HINT);
        });
    }

    fn update(
        &mut self,
        ui: &Ui,
        selected: &Selected<'_>,
        subject: Option<&Arc<LinkedRecord>>,
    ) -> Result<Option<(SceneKey, Arc<PreparedScene>)>, String> {
        let options = self.options;
        let by_finding = options.colouring == Colouring::Finding;
        let key = SceneKey {
            frame: selected.loaded_frame.frame,
            subject: subject.filter(|_| options.scope != ViewScope::Frame).map(|it| it.id()),
            options,
            findings: if by_finding { selected.trace_summary.findings.len() } else { 0 },
        };
        let work = || {
            let findings = selected.trace_summary.findings.values().take(key.findings);
            let findings: Vec<_> = findings.map(|it| Arc::clone(&it.all)).collect();
            let document = Arc::clone(selected.document);
            let loaded_frame = Arc::clone(selected.loaded_frame);
            let subject = subject.cloned();
            move |monitor: &_| {
                PreparedScene::new(&document, &loaded_frame, subject, options, &findings, monitor)
            }
        };
        self.scenes.get(ui.ctx(), key, work).transpose()?;
        Ok(self.scenes.latest().map(|(key, scene)| (*key, Arc::clone(scene))))
    }

    /// The camera stays put from frame to frame, so that the motion shows, unless the scene is quite another.
    fn aim(&mut self, key: SceneKey, scene: &PreparedScene, selection: Option<Bounds>) {
        let bulk = scene.bulk.bounds;
        let is_other = self.aimed_at.replace((key, bulk)).is_none_or(|(before, bounds)| {
            before.options.scope != key.options.scope
                || before.frame == key.frame && before.subject != key.subject
                || !bounds.resembles(bulk)
        });
        match self.framing.take().or(is_other.then_some(Framing::Bulk)) {
            Some(Framing::Selection) => self.camera.frame(selection.unwrap_or(bulk)),
            Some(Framing::Bulk) => self.camera.frame(bulk),
            Some(Framing::Everything) => self.camera.frame(scene.bounds),
            None => {}
        }
    }

    /// `subject` is the record whose object is selected. Returns what was clicked.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        selected: &Selected<'_>,
        subject: Option<&Arc<LinkedRecord>>,
    ) -> Option<Highlight> {
        ui.add_space(4.0);
        self.controls(ui);
        let (rect, response) = ui.allocate_exact_size(
            ui.available_size().max(vec2(1.0, 1.0)),
            Sense::CLICK | Sense::DRAG,
        );
        ui.painter().rect_filled(rect, 0.0, ui.visuals().extreme_bg_color);
        let shown = match (self.update(ui, selected, subject), Renderer::of(ui.ctx()).failure()) {
            (Err(failure), _) | (_, Some(failure)) => Err(failure),
            (Ok(None), _) => Err("Preparing…".to_owned()),
            (Ok(Some((_, scene))), _) if scene.triangles == 0 => {
                Err("There are no triangles to show here.".to_owned())
            }
            (Ok(Some(shown)), _) => Ok(shown),
        };
        if !shown.as_ref().is_ok_and(|(key, _)| key.options.colouring == Colouring::Steps) {
            self.heat_maps = BackgroundValue::default();
        }
        let (key, scene) = shown.inspect_err(|reason| message(ui, &response, reason)).ok()?;
        let object = subject.cloned().and_then(LinkedRecord::original).map(|linked| linked.id());
        let selection = object.and_then(|id| scene.bounds_of(id));
        self.aim(key, &scene, selection);
        self.camera.handle_input(ui, &response);

        // What is alone in the scene needs no pointing out.
        let lit =
            object.filter(|&it| key.options.scope != ViewScope::Record && scene.mesh.has_part(it));
        let legend = self.draw(ui, rect, key, &scene, lit);
        if let Some(selection) = selection.filter(|_| lit.is_some()) {
            marks::selection(ui, &self.camera, rect, selection);
        }
        let mut remarks = Vec::from_iter(lit.map(|id| format!("{id} is lit")));
        if let Some(highlight) = selected.highlight.filter(|it| Some(it.object) == object) {
            remarks.extend(highlight.elements().filter_map(|element| {
                let corners = scene.corners(highlight.object, element)?;
                marks::element(ui, &self.camera, rect, &corners, selection);
                Some(match element {
                    Element::Triangle { number, .. } => format!("triangle {number} is lit"),
                    Element::Vertex(row) => format!("vertex {row} is lit"),
                })
            }));
        }
        let far_vertex = marks::outliers(ui, &self.camera, rect, &scene.bulk);
        let captions = captions(&scene, key.options.colouring);
        paint_captions(ui, rect, &captions, &legend, self.camera.flies);
        response.widget_info(|| {
            let legend = legend.iter().map(|entry| entry.1.clone());
            let parts: Vec<_> = captions.iter().chain(&remarks).cloned().chain(legend).collect();
            WidgetInfo::labeled(Role::Image, true, format!("3D view: {}", parts.join("; ")))
        });
        let pointer = response.interact_pointer_pos().filter(|_| response.clicked());
        far_vertex.or_else(|| scene.pick(self.camera.ray(rect, pointer?)))
    }

    /// Draws the triangles or the heat map, and returns the legend for that.
    fn draw(
        &mut self,
        ui: &Ui,
        rect: Rect,
        key: SceneKey,
        scene: &Arc<PreparedScene>,
        highlighted: Option<ObjectId>,
    ) -> Legend {
        if key.options.colouring == Colouring::Steps {
            let context = ui.ctx().clone();
            let scene = Arc::clone(scene);
            let camera = self.camera.clone();
            let key = (key, camera.clone(), rect);
            let work = move |monitor: &_| HeatMap::new(&context, &scene, &camera, rect, monitor);
            self.heat_maps.get(ui.ctx(), key, || work);
            if let Some((_, heat_map)) = self.heat_maps.latest() {
                let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
                ui.painter().image(heat_map.texture.id(), rect, whole, Color32::WHITE);
                return heat_map.legend();
            }
        }
        let request = DrawRequest {
            matrices: self.camera.matrices(rect),
            scene: Arc::clone(scene),
            highlighted,
            edge_colour: ui.visuals().strong_text_color(),
        };
        ui.painter().add(Renderer::of(ui.ctx()).callback(rect, request));
        scene.legend.clone()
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

/// The lines at the foot of the view, from the lowest up.
fn captions(scene: &PreparedScene, colouring: Colouring) -> Vec<String> {
    let counts = [counted(scene.clusters, "cluster"), counted(scene.triangles, "triangle")];
    let mut lines = vec![counts.join(", ")];
    if !scene.bulk.outliers.is_empty() {
        let objects = counted(scene.bulk.outliers.len() as u64, "object");
        lines.push(format!("{objects} with a vertex far outside; click a red dot"));
    }
    lines.extend((colouring == Colouring::Steps).then(|| heat_map::CAVEAT.to_owned()));
    lines
}

fn paint_captions(ui: &Ui, rect: Rect, captions: &[String], legend: &Legend, flies: bool) {
    let inner = rect.shrink(5.0);
    let painter = ui.painter_at(rect);
    let text = |at, align: Align2, text: &str| {
        let colour = ui.visuals().text_color();
        let galley = painter.layout_no_wrap(text.to_owned(), FontId::proportional(11.5), colour);
        let place = align.anchor_size(at, galley.size());
        // The scene may be behind it.
        painter.rect_filled(place, 2.0, ui.visuals().extreme_bg_color.gamma_multiply(0.8));
        painter.galley(place.min, galley, colour);
    };
    for (row, caption) in captions.iter().enumerate() {
        text(inner.left_bottom() - vec2(0.0, 15.0 * row as f32), Align2::LEFT_BOTTOM, caption);
    }
    if rect.width() > 700.0 {
        text(
            inner.right_bottom(),
            Align2::RIGHT_BOTTOM,
            if flies { FLYING_HINT } else { ORBITING_HINT },
        );
    }
    for (row, (colour, label)) in legend.iter().enumerate() {
        let swatch =
            Rect::from_min_size(inner.min + vec2(0.0, 15.0 * row as f32), vec2(11.0, 11.0));
        painter.rect_filled(swatch, 2.0, style::rgb(*colour));
        text(swatch.right_center() + vec2(4.0, 0.0), Align2::LEFT_CENTER, label);
    }
}
