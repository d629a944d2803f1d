//! Draws a scene with OpenGL, inside egui's own painting.

#![allow(unsafe_code)]

use std::mem::offset_of;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use cluster::ObjectId;
use eframe::egui_glow::{CallbackFn, ShaderVersion};
use eframe::glow;
use eframe::glow::HasContext;
use egui::{Color32, PaintCallback, Rect};
use glam::Mat4;

use super::bounds::transform;
use super::mesh::Vertex;
use super::scene::PreparedScene;

/// Each attribute's name, components, type and offset.
const ATTRIBUTES: [(&str, i32, u32, usize); 3] = [
    ("position", 3, glow::FLOAT, offset_of!(Vertex, position)),
    ("object", 1, glow::FLOAT, offset_of!(Vertex, object)),
    ("colour", 4, glow::UNSIGNED_BYTE, offset_of!(Vertex, colour)),
];

pub struct DrawRequest {
    pub scene: Arc<PreparedScene>,
    /// The view and the projection.
    pub matrices: [Mat4; 2],
    pub highlighted: Option<ObjectId>,
    /// For edges.
    pub edge_colour: Color32,
}

struct Resources {
    program: glow::Program,
    array: glow::VertexArray,
    /// Vertices, then indices.
    buffers: [glow::Buffer; 2],
    uploaded: Weak<PreparedScene>,
}

/// The window has one context, so every trace that it opens draws with the same resources.
#[derive(Clone, Default)]
pub struct Renderer(Arc<Mutex<Option<Result<Resources, String>>>>);

impl Renderer {
    pub fn of(context: &egui::Context) -> Self {
        context.data_mut(|data| data.get_temp_mut_or_default::<Self>(egui::Id::NULL).clone())
    }

    fn lock(&self) -> MutexGuard<'_, Option<Result<Resources, String>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn failure(&self) -> Option<String> {
        let reason = self.lock().as_ref()?.as_ref().err()?.clone();
        Some(format!("The 3D view needs OpenGL 3.1 or OpenGL ES 3.0: {reason}"))
    }

    pub fn callback(self, rect: Rect, request: DrawRequest) -> PaintCallback {
        let callback = CallbackFn::new(move |_, painter| {
            if let Ok(resources) = self.lock().get_or_insert_with(|| Resources::new(painter.gl())) {
                resources.upload(painter.gl(), &request.scene);
                resources.draw(painter.gl(), &request);
            }
        });
        PaintCallback { rect, callback: Arc::new(callback) }
    }
}

fn link(gl: &glow::Context) -> Result<glow::Program, String> {
    let version = ShaderVersion::get(gl).version_declaration();
    let sources = [
        (glow::VERTEX_SHADER, include_str!("mesh.vert")),
        (glow::FRAGMENT_SHADER, include_str!("mesh.frag")),
    ];
    // SAFETY: egui has made the context current, and every handle comes from it.
    unsafe {
        let program = gl.create_program()?;
        for (kind, source) in sources {
            let shader = gl.create_shader(kind)?;
            gl.shader_source(shader, &format!("{version}{source}"));
            gl.compile_shader(shader);
            if !gl.get_shader_compile_status(shader) {
                return Err(gl.get_shader_info_log(shader));
            }
            gl.attach_shader(program, shader);
            gl.delete_shader(shader);
        }
        for (location, (name, ..)) in (0..).zip(ATTRIBUTES) {
            gl.bind_attrib_location(program, location, name);
        }
        gl.link_program(program);
        if gl.get_program_link_status(program) {
            Ok(program)
        } else {
            Err(gl.get_program_info_log(program))
        }
    }
}

impl Resources {
    fn new(gl: &glow::Context) -> Result<Self, String> {
        let program = link(gl)?;
        // SAFETY: as in `link`. The attributes lie inside a `Vertex`.
        unsafe {
            let array = gl.create_vertex_array()?;
            let buffers = [gl.create_buffer()?, gl.create_buffer()?];
            gl.bind_vertex_array(Some(array));
            gl.bind_buffer(glow::ARRAY_BUFFER, Some(buffers[0]));
            for (location, (_, components, kind, offset)) in (0..).zip(ATTRIBUTES) {
                gl.enable_vertex_attrib_array(location);
                gl.vertex_attrib_pointer_f32(
                    location,
                    components,
                    kind,
                    true,
                    size_of::<Vertex>() as i32,
                    offset as i32,
                );
            }
            Ok(Self { program, array, buffers, uploaded: Weak::new() })
        }
    }

    fn upload(&mut self, gl: &glow::Context, scene: &Arc<PreparedScene>) {
        if std::mem::replace(&mut self.uploaded, Arc::downgrade(scene)).ptr_eq(&self.uploaded) {
            return;
        }
        let contents =
            [bytemuck::cast_slice(&scene.mesh.vertices), bytemuck::cast_slice(&scene.mesh.indices)];
        // SAFETY: as in `link`.
        unsafe {
            gl.bind_vertex_array(Some(self.array));
            for ((target, buffer), bytes) in [glow::ARRAY_BUFFER, glow::ELEMENT_ARRAY_BUFFER]
                .into_iter()
                .zip(self.buffers)
                .zip(contents)
            {
                gl.bind_buffer(target, Some(buffer));
                gl.buffer_data_u8_slice(target, bytes, glow::STATIC_DRAW);
            }
        }
    }

    /// egui has set the viewport and the scissor, and restores the rest of its state afterwards.
    fn draw(
        &self,
        gl: &glow::Context,
        DrawRequest { scene, matrices: [view, projection], highlighted, edge_colour }: &DrawRequest,
    ) {
        // SAFETY: as in `link`.
        let [to_eye, to_clip, highlighted_object, paint, shading] = unsafe {
            gl.use_program(Some(self.program));
            gl.bind_vertex_array(Some(self.array));
            gl.enable(glow::DEPTH_TEST);
            gl.depth_func(glow::LEQUAL);
            gl.clear(glow::DEPTH_BUFFER_BIT);
            gl.enable(glow::POLYGON_OFFSET_FILL);
            gl.polygon_offset(1.0, 1.0);
            ["to_eye", "to_clip", "highlighted_object", "paint", "shading"]
                .map(|it| gl.get_uniform_location(self.program, it))
        };
        // SAFETY: the ranges are inside the uploaded indices, and those inside the uploaded vertices.
        let draw = |mode, range: &Range<usize>, colour: [f32; 4]| unsafe {
            if !range.is_empty() {
                gl.uniform_4_f32_slice(paint.as_ref(), &colour);
                gl.uniform_1_f32(shading.as_ref(), f32::from(mode == glow::TRIANGLES));
                gl.draw_elements(
                    mode,
                    range.len() as i32,
                    glow::UNSIGNED_INT,
                    4 * range.start as i32,
                );
            }
        };
        let [red, green, blue, _] = edge_colour.to_normalized_gamma_f32();
        let number = highlighted.and_then(|id| scene.mesh.number_of(id)).unwrap_or(-2.0);
        for placement in &scene.model.placements {
            // SAFETY: as in `link`.
            unsafe {
                gl.uniform_matrix_4_f32_slice(
                    to_eye.as_ref(),
                    false,
                    &(*view * transform(placement)).to_cols_array(),
                );
                gl.uniform_matrix_4_f32_slice(to_clip.as_ref(), false, &projection.to_cols_array());
                gl.uniform_1_f32(highlighted_object.as_ref(), number);
            }
            let is_highlighted = *highlighted == Some(scene.model.solids[placement.solid].made_by)
                && scene.model.solids.len() > 1;
            let ranges = &scene.mesh.solids[placement.solid];
            draw(
                glow::TRIANGLES,
                &ranges.triangles,
                [1.0, 0.95, 0.1, if is_highlighted { 0.5 } else { 0.0 }],
            );
            draw(glow::LINES, &ranges.edges, [red, green, blue, 0.6]);
            draw(glow::LINES, &ranges.boxes, [0.0; 4]);
        }
        // SAFETY: as in `link`.
        unsafe {
            gl.disable(glow::DEPTH_TEST);
            gl.disable(glow::POLYGON_OFFSET_FILL);
        }
    }
}
