//! `clastrace demo`

use std::env;
use std::io::{self, IsTerminal, Write};
use std::num::NonZeroU32;
use std::path::PathBuf;

use cluster::{counted, printable};
use demo::{Mesh, RAYS, Scene};
use gpu::layer::tell;

use super::capture::{self, Options};
use super::emulate::needs_emulation;
use super::inspect;
use crate::outcome::{Failure, Outcome, Status, shown};
use crate::output;
use crate::{launch, layers};

#[derive(clap::Args)]
pub struct Arguments {
    /// An OBJ, glTF, GLB, PLY or STL file [default: a generated knot]
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// How many frames to animate
    #[arg(long, value_name = "N", default_value = "8")]
    frames: NonZeroU32,
    /// Where the trace goes, replacing what is there
    #[arg(short, long, value_name = "TRACE", default_value = "demo.clas")]
    output: PathBuf,
    /// Do not open the inspector
    #[arg(long)]
    no_inspect: bool,
    /// Only run the Vulkan program, without capture or replay; use it to try `clastrace capture`
    #[arg(long, conflicts_with = "output")]
    no_capture: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mesh = match &arguments.mesh {
        Some(path) => Mesh::load(path).map_err(|error| Failure::of_file(path, error))?,
        None => Mesh::generated(),
    };
    let emulate = needs_emulation()?;
    match arguments.no_capture {
        true if emulate && !layers::is_emulated() => layers::run_emulated(launch::this_again()?),
        true => animate(&mesh, arguments.frames),
        false => capture_and_replay(arguments, emulate),
    }
}

fn animate(mesh: &Mesh, frames: NonZeroU32) -> Outcome {
    let mut scene = Scene::new(mesh)?;
    let mut picture = scene.render()?;
    let mut misplaced = picture.misplaced_hits();
    for _ in 1..frames.get() {
        picture = scene.render()?;
        misplaced += picture.misplaced_hits();
    }
    let hits = picture.distances().iter().flatten().count();
    // Windows' older console prints colour codes as text, and has no TERM.
    let has_colour =
        env::var_os("TERM").is_some_and(|it| it != "dumb") && env::var_os("NO_COLOR").is_none();
    if has_colour && io::stdout().is_terminal() {
        write!(output::stdout(), "{}", picture.to_ansi())?;
    }
    writeln!(
        output::stdout(),
        "Animated {} in {} for {} on {}{}.\n{hits} of {RAYS} rays hit the mesh in the last frame, in {}.",
        counted(mesh.triangles.len() as u64, "triangle"),
        counted(scene.cluster_count().into(), "cluster"),
        counted(frames.get().into(), "frame"),
        printable(scene.device_name()),
        if layers::is_emulated() { ", emulated" } else { "" },
        counted(picture.clusters_hit() as u64, "cluster"),
    )?;
    if misplaced > 0 {
        let hits = counted(misplaced as u64, "hit");
        tell(format!(
            "the cluster ID and primitive index of {hits} name a triangle that is elsewhere"
        ));
        return Ok(Status::ERRORS_FOUND);
    }
    writeln!(
        output::stdout(),
        "Each hit is on the triangle that its cluster ID and primitive index name."
    )?;
    Ok(Status::FINE)
}

fn capture_and_replay(arguments: &Arguments, emulate: bool) -> Outcome {
    let mut program = launch::this()?;
    program.args(["demo", "--no-capture", "--frames", &arguments.frames.to_string()]);
    if let Some(mesh) = &arguments.mesh {
        program.arg("--mesh").arg(std::path::absolute(mesh)?);
    }
    let options = Options { output: Some(arguments.output.clone()), emulate, ..Options::default() };
    let (status, traces) = capture::capture(program, &options)?;
    let (Status::FINE, Some(trace)) = (status, traces.into_iter().next()) else {
        return Ok(if status == Status::FINE { Status::BAD_INPUT } else { status });
    };

    let mut replay = launch::this()?;
    replay.args(["replay", "--backend", "native"]).args(emulate.then_some("--emulate")).arg(&trace);
    let status = launch::run(replay)?;
    if status != Status::FINE || arguments.no_inspect {
        return Ok(status);
    }
    // The demo has done its job even where no window can be had.
    if let Some(why) = inspect::why_no_window() {
        tell(format!("{why}; try `clastrace dump {}`", shown(&trace)));
    } else if let Err(Failure { message: Some(why), .. }) = inspect::open_window(Some(trace)) {
        tell(why);
    }
    Ok(Status::FINE)
}
