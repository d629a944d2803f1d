//! `clastrace dump`

mod scene;
mod text;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cluster::{
    Buffers, ClusterId, Command, CommandIndex, Event, Frame, Frames, History, Resolved, json,
};
use gpu::layer::tell;
use traces::{Depth, Outline, Role};

use crate::outcome::{Failure, Outcome};
use crate::progress::Meter;
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Only these frames, such as 200,301-305
    #[arg(long)]
    frames: Option<Frames>,
    /// Only this command, counting from 0
    #[arg(long, value_name = "N")]
    command: Option<CommandIndex>,
    /// Only the records of CLAS and templates with this ID
    #[arg(long, value_name = "ID")]
    cluster_id: Option<ClusterId>,
    /// Print each command's host parameters instead of its records
    #[arg(long, conflicts_with = "cluster_id")]
    parameters: bool,
    /// Print JSON Lines, one for each record, or with --parameters for each command
    #[arg(long)]
    json: bool,
}

impl Arguments {
    fn wants(&self, frame: Frame, command: CommandIndex) -> bool {
        self.frames.as_ref().is_none_or(|frames| frames.contains(frame))
            && self.command.is_none_or(|it| it == command)
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let unreadable = |error| Failure::of_file(&arguments.trace, error);
    let mut trace = trace_file::open(&arguments.trace)?;
    trace.summary().warnings().for_each(|line| tell(format!("warning: {line}")));
    let meter = Meter::beside_results("dumping", &trace);
    let mut out = BufWriter::new(io::stdout().lock());
    let (mut history, mut names) = (History::default(), Buffers::default());
    let mut printed = false;
    let mut follow = |event: Event, is_wanted: bool| {
        history.observe(&event);
        names.observe(&event);
        match event {
            Event::Gap(gap) if is_wanted => tell(format!("warning: {gap}")),
            Event::Command(command) => {
                if is_wanted {
                    printed |= print_command(&mut out, arguments, &command, &history, &names)?;
                }
                history.apply(&command, |_, _| ());
            }
            _ => {}
        }
        io::Result::Ok(())
    };
    if arguments.frames.is_none() && arguments.command.is_none() {
        while let Some(event) = trace.next_whole_event().map_err(unreadable)? {
            follow(event, true)?;
        }
    } else {
        let outline = Outline::read(&mut trace).map_err(unreadable)?;
        let chosen = outline.choose(|frame, command| arguments.wants(frame, command));
        for (item, role) in outline.plan(&mut trace, &chosen, Depth::Names).map_err(unreadable)? {
            follow(
                outline.load(&mut trace, item, role).map_err(unreadable)?,
                role == Role::Chosen,
            )?;
        }
    }
    out.flush()?;
    drop(meter);
    if !printed {
        tell("no record matches; `clastrace info` shows what the trace has");
    }
    Ok(trace_file::conclude(&arguments.trace, &trace))
}

/// Returns whether anything was printed.
fn print_command(
    out: &mut impl Write,
    arguments: &Arguments,
    command: &Command,
    history: &History,
    names: &Buffers,
) -> io::Result<bool> {
    let items = (0..command.len()).map(|position| Resolved { command, position, history, names });
    let mut items = items
        .filter(|item| arguments.cluster_id.is_none() || item.cluster_id() == arguments.cluster_id)
        .peekable();
    if arguments.cluster_id.is_some() && items.peek().is_none() {
        return Ok(false);
    }
    match (arguments.json, arguments.parameters) {
        (true, true) => writeln!(out, "{}", json::command(command))?,
        (true, false) => {
            let header = &command.header;
            command.problems().iter().for_each(|it| {
                tell(format!("warning: frame {}, command {}: {it}", header.frame, header.index))
            });
            items.try_for_each(|item| writeln!(out, "{}", json::record(&item)))?;
        }
        (false, true) => {
            text::heading(out, command).and_then(|()| text::parameters(out, command, names))?
        }
        (false, false) => text::heading(out, command)
            .and_then(|()| items.try_for_each(|item| text::record(out, &item)))?,
    }
    Ok(true)
}
