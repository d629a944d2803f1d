//! Runs a trace again, and checks with rays what was built. It also shrinks a trace to a small repro
//! ([`reduce`]), and writes one as a C program or as glTF ([`export`]).
//!
//! [`replay`] runs the commands on the first [`BackendKind`] in its [`Options`] that the machine has. It
//! returns nothing. It sends a [`Message`] for each thing that happens, and a [`Report`] adds those up.
//! A driver can crash or hang the process, so `clastrace replay` calls it in a child process and keeps
//! the report in the parent. [`replay_with`] also takes [`ExtraOptions`], and sends [`Update`]s, whose
//! [`FullReport`] says whether the memory layout was kept and who is at fault.
//!
//! # Example
//!
//! Replay and verify a trace on the CPU, which needs neither a GPU nor Vulkan:
//!
//! ```
//! # use clastrace_replayer as replayer;
//! use replayer::{BackendKind, Options, Report};
//!
//! # let path = std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../traces/samples/clean.clas"));
//! let mut trace = traces::Trace::open(path)?;
//! let options = Options {
//!     backends: vec![BackendKind::Cpu],
//!     gpu: None,
//!     verify: Some(gpu::Rays::Query),
//!     frames: None,
//!     loops: 1,
//!     sync: false,
//!     validate: false,
//! };
//! let mut report = Report::default();
//! replayer::replay(&mut trace, &options, &mut |message| report.add(message));
//!
//! for note in &report.notes {
//!     println!("{note}");
//! }
//! assert_eq!(report.stop, None);
//! assert!(!report.found_faults());
//! assert_eq!(report.counts.commands, trace.summary().total().commands);
//! assert!(report.counts.rays > 0);
//! # Ok::<(), traces::Error>(())
//! ```
//!
//! # Layout
//!
//! Each module uses only those above it.
//!
//! | Module | Its job |
//! |---|---|
//! | `error`, `options` | The types that every part shares |
//! | `operations` | Sorts each captured operation into the work that it needs. A new one starts here |
//! | `ordering` | The program's queues, submits, waits, barriers and events |
//! | `report` | Messages, and their sum |
//! | `extra_options` | The choices that refer to a report's types |
//! | `verdict` | What the checker makes of a command's input |
//! | `reference` | The triangles that a CLAS or BLAS should hold |
//! | `memory` | Where a command's inputs and objects go in the new run |
//! | `verify` | Chooses rays, and compares their hits with the reference |
//! | `view` | The rays that stand in for the program's own |
//! | `backends` | `native`, `khr` and `cpu`, behind one trait |
//! | `run` | Takes a back end through a trace |
//! | [`reduce`], [`export`] | Repros |

#![forbid(unsafe_code)]

mod backends;
mod error;
pub mod export;
mod extra_options;
mod memory;
mod operations;
mod options;
mod ordering;
pub mod reduce;
mod reference;
mod report;
mod run;
mod verdict;
mod verify;
mod view;

pub use extra_options::{ExtraOptions, LayoutChoice};
pub use options::{BackendKind, Options};
pub use report::{
    Activity, Blame, Counts, Coverage, Culprit, DeviceFaultReport, Ending, FullReport,
    LayoutReport, Message, NamedAddress, Note, Place, QueueReport, Report, Severity, Start, Stop,
    Suspicion, Timing, Update, Watcher,
};
pub use run::{replay, replay_with};
