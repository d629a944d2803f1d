//! The arguments of `reduce`.

use std::ffi::OsString;
use std::path::PathBuf;

use cluster::check::Rule;

use crate::replay_process::ReplayFlags;

/// Without --finding or a command, the trace is replayed, and has to fail in the same way: by a lost
/// device, a hang or a crash, or with --verify by a mismatch.
#[derive(clap::Args)]
pub struct Arguments {
    pub trace: PathBuf,
    /// Where the smallest trace so far is kept, replacing what is there
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Shrink the trace while `clastrace check` still reports this rule, given by its name or number
    #[arg(long, value_name = "RULE", conflicts_with = "command")]
    pub finding: Option<Rule>,
    /// Then drop names and IDs, and replace positions with generated ones, as far as the failure stays. OUT is written only at the end
    #[arg(long)]
    pub scrub: bool,
    #[command(flatten)]
    pub flags: ReplayFlags,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Shrink the trace while this command still exits with the same status. It gets the trace in place of {}, or else as its last argument
    #[arg(last = true)]
    pub command: Vec<OsString>,
}

impl Arguments {
    pub fn may_use_gpu(&self) -> bool {
        self.finding.is_none() && self.flags.may_use_gpu()
    }
}
