//! `clastrace trim`

use std::path::PathBuf;

use cluster::{CommandIndex, Frames, Numbers, RecordIndex};
use gpu::layer::tell;
use traces::Selection;

use crate::outcome::{Outcome, shown};
use crate::progress::Meter;
use crate::trace_file;
use traces::OutputFile;

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Where the new trace goes, replacing what is there
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    kept: Kept,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
struct Kept {
    /// Only these frames, such as 200,301-305
    #[arg(long)]
    frames: Option<Frames>,
    /// Only these commands, counting from 0
    #[arg(long, alias = "command")]
    commands: Option<Numbers<CommandIndex>>,
    /// Only these records of each command, counting from 0
    #[arg(long)]
    records: Option<Numbers<RecordIndex>>,
}

pub fn run(Arguments { trace: path, output: output_path, kept }: Arguments) -> Outcome {
    let (mut trace, output) = (trace_file::open(&path)?, OutputFile::new(&output_path, &[&path])?);
    let mut selection =
        Selection { frames: kept.frames, commands: kept.commands, records: kept.records };
    let meter = Meter::of_trace("trimming", &trace);
    let commands = traces::trim(&mut trace, output.file()?, &mut selection);
    drop(meter);
    if commands.map_err(|error| trace_file::failure(error, &path, &output))? == 0 {
        return Err(trace_file::lacks(
            &path,
            &trace,
            "has no command in that selection; `clastrace info` shows what it has",
        ));
    }
    output.finish()?;
    tell(format!(
        "wrote {} ({})",
        shown(&output_path),
        trace_file::contents(&trace_file::open(&output_path)?)
    ));
    Ok(trace_file::conclude(&path, &trace))
}
