//! A trace as a C program: a function for each command, on top of a small runtime.

mod clusters;
mod scene;
mod syntax;

use std::cell::RefCell;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::rc::Rc;

use cluster::check::Place;
use cluster::{Address, Command, Event, Frame, History, Operation};
use traces::{Trace, TrimError};

use crate::relocation::Located;

/// The files that are the same for every trace, with their names.
pub const FIXED_FILES: [(&str, &str); 2] = [
    ("runtime.h", include_str!("../../../export/runtime.h")),
    ("CMakeLists.txt", include_str!("../../../export/CMakeLists.txt")),
];
pub const SOURCE_FILE: &str = "main.c";
pub const DATA_FILE: &str = "data.bin";
/// How the source begins.
pub const FIRST_WORDS: &str = "// Written by `clastrace export`.";

/// The memory of the objects that one step makes. It is released when nothing needs it any more.
struct Memory {
    step: u32,
    released: Rc<RefCell<Vec<u32>>>,
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.released.borrow_mut().push(self.step);
    }
}

/// An object of the program. One that is left out has no address.
#[derive(Clone, Default)]
struct Made {
    address: Option<Address>,
    /// Where it is.
    memory: Option<Rc<Memory>>,
    /// Where its CLAS or micromaps are.
    uses: Rc<[Rc<Memory>]>,
}

impl Located for Made {
    fn address(&self) -> Option<Address> {
        self.address
    }

    fn micromap_address(&self) -> Option<Address> {
        self.address
    }
}

/// The data file.
struct Data<W> {
    file: W,
    size: u64,
}

impl<W: Write> Data<W> {
    /// Gives the C expression for where the bytes went.
    fn add(&mut self, bytes: &[u8]) -> io::Result<String> {
        self.file.write_all(bytes)?;
        self.size += bytes.len() as u64;
        Ok(format!("{{{}, {}}}", self.size - bytes.len() as u64, bytes.len()))
    }
}

/// The writing of one command's function.
struct Step<'a, W> {
    command: &'a Command,
    history: &'a History<Made>,
    memory: Rc<Memory>,
    data: &'a mut Data<W>,
    statements: Vec<String>,
    /// For each record.
    made: Vec<Made>,
    omit: &'a mut dyn FnMut(String),
}

impl<W> Step<'_, W> {
    fn omit(&mut self, position: Option<usize>, why: &str) {
        let place = Place::of(self.command, position);
        self.statements.push(format!("// Left out: {place}, {why}."));
        (self.omit)(format!("{place} is left out, {why}"));
    }

    /// The record at `position` makes the step's object with this index.
    fn make(&mut self, position: usize, index: usize) -> &mut Made {
        let address = Some(syntax::object(self.memory.step, index));
        self.made[position] =
            Made { address, memory: Some(Rc::clone(&self.memory)), uses: Rc::default() };
        &mut self.made[position]
    }
}

/// Writes the source and the data, and tells `omit` of all that the program leaves out. Gives the number
/// of commands.
pub fn export(
    trace: &mut Trace,
    mut source: impl Write,
    data: impl Write,
    omit: &mut dyn FnMut(String),
) -> Result<u32, TrimError> {
    let (mut history, mut data) = (History::<Made>::default(), Data { file: data, size: 0 });
    let (released, mut main, mut steps) = (Rc::<RefCell<Vec<u32>>>::default(), String::new(), 0);
    let mut frame: Option<Frame> = None;
    writeln!(source, "{FIRST_WORDS} Each step is one captured command.\n#include \"runtime.h\"")?;
    while let Some(event) = trace.next_whole_event()? {
        history.observe(&event);
        if let Event::Gap(gap) = &event {
            omit(gap.to_string());
        }
        let Event::Command(command) = &event else { continue };
        let mut step = Step {
            command,
            history: &history,
            memory: Rc::new(Memory { step: steps, released: Rc::clone(&released) }),
            data: &mut data,
            statements: Vec::new(),
            made: vec![Made::default(); command.len()],
            omit,
        };
        match command.header.parameters.input.operation {
            Operation::TraceRays => step.omit(None, "as a trace holds no shaders"),
            operation if operation.is_of_clusters() => step.clusters()?,
            _ => step.scene()?,
        }
        let Step { statements, mut made, memory, .. } = step;
        let body = statements.join("\n").replace('\n', "\n    ");
        write!(source, "\nstatic void step_{steps}(void) {{\n    {body}\n}}\n")?;

        // Carried commands belong with the frame that they are carried into.
        let own_frame = Some(command.header.frame).filter(|_| !command.header.carried);
        if frame.is_some() && frame != own_frame {
            main += "    end_frame();\n";
        }
        frame = own_frame;
        let labels = command.header.labels.iter().map(|label| format!(" [{label}]"));
        let title = format!("{}{}", Place::of(command, None), labels.collect::<String>());
        let _ = writeln!(main, "    run_step(step_{steps}, {});", syntax::string(&title));
        history.apply(command, |_, position| std::mem::take(&mut made[position]));
        drop((made, memory));
        released.take().iter().for_each(|step| _ = writeln!(main, "    release_step({step});"));
        steps += 1;
    }
    let device = trace
        .summary()
        .devices
        .first()
        .map(|it| format!("{}, {} {}", it.name, it.driver_name, it.driver_info));
    let device = syntax::string(&device.unwrap_or_default());
    write!(
        source,
        "\nint main(int argc, char **argv) {{\n    start(argc, argv, {steps}, {device});\n{main}    end_frame();\n    return finish();\n}}\n"
    )?;
    source.flush().and_then(|()| data.file.flush())?;
    Ok(steps)
}
