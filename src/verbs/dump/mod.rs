//! `clastrace dump`

mod fields;
mod queue;
mod scene;
mod text;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cluster::context::CommandContext;
use cluster::{
    Buffers, ClusterId, Command, CommandIndex, Event, Frame, Frames, History, Resolved, json,
};
use gpu::layer::tell;
use traces::{Depth, Outline, Role};

use crate::outcome::{Failure, Outcome};
use crate::output;
use crate::progress::Meter;
use crate::selectors::Selectors;
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Only these frames, such as 200,301-305
    #[arg(long, alias = "frame")]
    frames: Option<Frames>,
    #[command(flatten)]
    selectors: Selectors,
    /// Only the records of CLAS and templates with this ID
    #[arg(long, value_name = "ID")]
    cluster_id: Option<ClusterId>,
    /// Print each command's host parameters instead of its records
    #[arg(long, conflicts_with_all = ["cluster_id", "records"])]
    parameters: bool,
    /// Print JSON Lines, one for each record, or with --parameters for each command
    #[arg(long)]
    json: bool,
}

impl Arguments {
    fn wants(&self, frame: Frame, command: CommandIndex) -> bool {
        self.frames.as_ref().is_none_or(|frames| frames.contains(frame))
            && self.selectors.has_command(command)
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let unreadable = |error| Failure::of_file(&arguments.trace, error);
    let mut trace = trace_file::open(&arguments.trace)?;
    trace.summary().warnings().for_each(|line| tell(format!("warning: {line}")));
    let meter = Meter::beside_results("dumping", &trace);
    let mut out = BufWriter::new(output::stdout());
    let mut history = History::default();
    let mut names = Buffers::default();
    let mut printed = false;
    let mut follow = |event: Event, context: &CommandContext, is_wanted: bool| {
        history.observe(&event);
        names.observe(&event);
        match event {
            Event::Gap(gap) if is_wanted => tell(format!("warning: {gap}")),
            Event::Command(command) => {
                // Once nobody reads, only the exit status is left to find out.
                if is_wanted && !output::is_closed() {
                    printed |=
                        print_command(&mut out, arguments, &command, context, &history, &names)?;
                }
                history.apply(&command, |_, _| ());
            }
            _ => {}
        }
        io::Result::Ok(())
    };
    if arguments.frames.is_none() && arguments.selectors.commands.is_none() {
        while let Some(event) = trace.next_whole_event().map_err(unreadable)? {
            follow(event, trace.context(), true)?;
        }
    } else {
        let outline = Outline::read(&mut trace).map_err(unreadable)?;
        let chosen = outline.choose(|frame, command| arguments.wants(frame, command));
        for (item, role) in outline.plan(&mut trace, &chosen, Depth::Names).map_err(unreadable)? {
            let event = outline.load(&mut trace, item, role).map_err(unreadable)?;
            follow(event, trace.context(), role == Role::Chosen)?;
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
    context: &CommandContext,
    history: &History,
    names: &Buffers,
) -> io::Result<bool> {
    let items = (0..command.len()).map(|position| Resolved { command, position, history, names });
    let mut items = items
        .filter(|item| arguments.selectors.has_record(command.object_id(item.position)))
        .filter(|item| arguments.cluster_id.is_none() || item.cluster_id() == arguments.cluster_id)
        .peekable();
    let chooses_records = arguments.cluster_id.is_some() || arguments.selectors.records.is_some();
    if chooses_records && items.peek().is_none() {
        return Ok(false);
    }
    match (arguments.json, arguments.parameters) {
        (true, true) => {
            writeln!(out, "{}", json::merged(json::command(command), queue::to_json(context)))?
        }
        (true, false) => {
            let header = &command.header;
            command.problems().iter().for_each(|it| {
                tell(format!("warning: frame {}, command {}: {it}", header.frame, header.index))
            });
            items.try_for_each(|item| writeln!(out, "{}", json::record(&item)))?;
        }
        (false, true) => {
            text::heading(out, command)?;
            queue::print(out, context)?;
            text::parameters(out, command, names)?
        }
        (false, false) => text::heading(out, command)
            .and_then(|()| items.try_for_each(|item| text::record(out, &item)))?,
    }
    Ok(true)
}
