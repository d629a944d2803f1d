//! `clastrace trim`

use std::path::PathBuf;

use cluster::Frames;
use gpu::layer::tell;
use traces::OutputFile;

use crate::outcome::{Outcome, shown};
use crate::progress::Meter;
use crate::selectors::{NOTHING_CHOSEN, Selectors};
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Where the new trace goes, replacing what is there. With nothing chosen, it gets the whole trace in the latest format
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Only these frames, such as 200,301-305
    #[arg(long, alias = "frame")]
    frames: Option<Frames>,
    #[command(flatten)]
    selectors: Selectors,
}

pub fn run(arguments: Arguments) -> Outcome {
    let Arguments { trace: path, output: output_path, frames, selectors } = arguments;
    let mut trace = trace_file::open(&path)?;
    let output = OutputFile::new(&output_path, &[&path])?;
    let failure = |error| trace_file::failure(error, &path, &output);

    let meter = Meter::of_trace("trimming", &trace);
    let is_selection_empty = if frames.is_none() && !selectors.are_given() {
        traces::rewrite(&mut trace, output.file()?).map_err(failure)?;
        false
    } else {
        let mut selection = selectors.in_frames(frames.as_ref());
        traces::trim(&mut trace, output.file()?, &mut selection).map_err(failure)? == 0
    };
    drop(meter);
    if is_selection_empty {
        return Err(trace_file::lacks(&path, &trace, NOTHING_CHOSEN));
    }

    output.finish()?;
    let contents = trace_file::contents(&trace_file::open(&output_path)?);
    tell(format!("wrote {} ({contents})", shown(&output_path)));
    Ok(trace_file::conclude(&path, &trace))
}
