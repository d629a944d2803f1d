//! Renders the harness with Mesa's OpenGL and no window, through the painter that the real window has.

use std::process::Command;
use std::sync::Arc;

use eframe::egui_glow::Painter;
use eframe::glow::{self, HasContext};
use egui::TexturesDelta;
use egui_kittest::TestRenderer;
use glutin::api::egl::context::PossiblyCurrentContext;
use glutin::api::egl::device::Device;
use glutin::api::egl::display::Display;
use glutin::config::{ConfigSurfaceTypes, ConfigTemplateBuilder};
use glutin::context::ContextAttributesBuilder;
use glutin::prelude::GlDisplay;

const IS_CHILD: &str = "CLASTRACE_TEST_HAS_OPENGL";
const SIZE: [u32; 2] = [1280, 720];

/// Libraries are found by the environment that a process starts with, so the test runs again in a new one.
pub fn with_opengl(test: impl FnOnce(Renderer)) {
    if std::env::var_os(IS_CHILD).is_some() {
        return test(Renderer::new());
    }
    let target = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let tools = xtask::System::new(target).unwrap().test_tools().unwrap();
    let mut again = Command::new(std::env::current_exe().unwrap());
    again.args(["--exact", std::thread::current().name().unwrap()]).env(IS_CHILD, "1");
    again.env("LD_LIBRARY_PATH", std::env::join_paths(&tools.libraries).unwrap());
    let output = again.envs(tools.opengl_environment()).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(printed.contains("ok. 1 passed"), "{printed}");
}

pub struct Renderer {
    painter: Painter,
    _context: PossiblyCurrentContext,
}

impl Renderer {
    fn new() -> Self {
        let mut devices = Device::query_devices().unwrap();
        let device =
            devices.find(|it| it.extensions().contains("EGL_MESA_device_software")).unwrap();
        let template = ConfigTemplateBuilder::new().with_surface_type(ConfigSurfaceTypes::empty());
        // SAFETY: no native handles are involved, and the context is current before it is used.
        let (context, gl) = unsafe {
            let display = Display::with_device(&device, None).unwrap();
            let config = display.find_configs(template.build()).unwrap().next().unwrap();
            let context =
                display.create_context(&config, &ContextAttributesBuilder::new().build(None));
            let context = context.unwrap().make_current_surfaceless().unwrap();
            (context, glow::Context::from_loader_function_cstr(|it| display.get_proc_address(it)))
        };
        // SAFETY: the context is current.
        unsafe {
            gl.bind_framebuffer(glow::FRAMEBUFFER, gl.create_framebuffer().ok());
            for (format, place) in [
                (glow::RGBA8, glow::COLOR_ATTACHMENT0),
                (glow::DEPTH_COMPONENT24, glow::DEPTH_ATTACHMENT),
            ] {
                let buffer = gl.create_renderbuffer().ok();
                gl.bind_renderbuffer(glow::RENDERBUFFER, buffer);
                gl.renderbuffer_storage(glow::RENDERBUFFER, format, SIZE[0] as i32, SIZE[1] as i32);
                gl.framebuffer_renderbuffer(glow::FRAMEBUFFER, place, glow::RENDERBUFFER, buffer);
            }
        }
        Self { painter: Painter::new(Arc::new(gl), "", None, false).unwrap(), _context: context }
    }
}

impl TestRenderer for Renderer {
    fn handle_delta(&mut self, delta: &mut TexturesDelta) {
        self.painter.paint_and_update_textures(SIZE, 1.0, &[], delta);
    }

    fn render(
        &mut self,
        context: &egui::Context,
        output: &egui::FullOutput,
    ) -> Result<image::RgbaImage, String> {
        self.painter.clear(SIZE, [0.0, 0.0, 0.0, 1.0]);
        self.painter.paint_primitives(SIZE, 1.0, &context.tessellate(output.shapes.clone(), 1.0));
        let pixels = self.painter.read_screen_rgba(SIZE).as_raw().to_vec();
        Ok(image::RgbaImage::from_raw(SIZE[0], SIZE[1], pixels).unwrap())
    }
}
