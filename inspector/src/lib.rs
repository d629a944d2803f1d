//! The window of `clastrace inspect`, for browsing a trace and reading its records field by field.
//!
//! [`run`] opens a window. [`Inspector`] is the interface alone, for any egui context. This opens a
//! trace without a display:
//!
//! ```
//! use clastrace_inspector::Inspector;
//!
//! # let file = tempfile::NamedTempFile::new()?;
//! # let path = file.path().to_owned();
//! # fixtures::write(&path, &[cluster::Event::Command(fixtures::builds(0, 0..3))]);
//! let mut inspector = Inspector::new(Some(path));
//! let context = egui::Context::default();
//! let mut texts = Vec::new();
//!
//! // Other threads read the trace, so keep drawing until they are done.
//! while inspector.is_busy() {
//!     let output = context.run_ui(Default::default(), |ui| inspector.show(ui));
//!     for clipped in &output.shapes {
//!         if let egui::Shape::Text(shape) = &clipped.shape {
//!             texts.push(shape.galley.text().to_owned());
//!         }
//!     }
//!     output.drop_without_applying_deltas();
//! }
//! assert!(texts.iter().any(|text| text == "Findings: 0 errors, 0 warnings"));
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # Source layout
//!
//! Panes never change the selection themselves. They push actions, which the workspace carries out
//! after drawing. Each module uses only those above it.
//!
//! | Module | What it holds |
//! |---|---|
//! | `task` | Work on other threads, with progress and cancelling |
//! | `navigation` | Screens, tabs, actions, and back and forward |
//! | `widgets` | The table, the path dialog, the keys and the colours |
//! | `document` | Reading the trace: frames, findings, totals, figures, addresses and saving |
//! | `content` | Columns, filters, links, structs and data tables |
//! | `operations` | What is special to each operation, behind one `match` |
//! | `object_history` | Follows one object through the trace |
//! | `trace_search` | Searches the whole trace |
//! | `panes` | The overview, the lists, the details, the objects, the memory, the search and the 3D view |
//! | `workspace` | The state of an open trace, its actions and its layout |
//! | `toolbar`, `app` | The window around it |

#![deny(unsafe_code)]

mod app;
mod content;
mod document;
mod navigation;
mod object_history;
mod operations;
mod panes;
mod task;
mod toolbar;
mod trace_search;
mod widgets;
mod workspace;

use std::path::PathBuf;

pub use app::Inspector;

/// Opens the window, and returns when it is closed. An error says why it did not open.
pub fn run(trace: Option<PathBuf>) -> Result<(), String> {
    let viewport = egui::ViewportBuilder::default()
        .with_inner_size([1280.0, 720.0])
        .with_min_inner_size([900.0, 540.0])
        .with_drag_and_drop(true);
    let options = eframe::NativeOptions { viewport, depth_buffer: 24, ..Default::default() };
    eframe::run_native("clastrace", options, Box::new(|_| Ok(Box::new(Inspector::new(trace)))))
        .map_err(|error| match error {
            // Its own text is a screenful of settings.
            eframe::Error::NoGlutinConfigs(..) => "there is no OpenGL with a depth buffer".into(),
            other => other.to_string(),
        })
}

impl eframe::App for Inspector {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }
}
