//! The whole program: its files, its functions and its `main`.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use cluster::check::{Place, Rule};
use cluster::{Command, CommandContext, Event, Frame, History, Operation};
use traces::{Trace, TrimError};

use super::data::Data;
use super::layout::ExportedLayout;
use super::reference::References;
use super::step::{ExportedObject, Memory, Step};
use super::{ordering, rays, syntax};
use crate::operations::Work;
use crate::ordering::Ordering;

/// Joins the parts of the runtime, of which each uses only those before it.
macro_rules! runtime {
    ($($part:literal),*) => {
        concat!($(include_str!(concat!("../../../export/runtime/", $part, ".h"))),*)
    };
}

/// The files that are the same for every trace, with their names.
pub const FIXED_FILES: [(&str, &str); 2] = [
    (
        "runtime.h",
        runtime!(
            "base", "device", "submits", "memory", "layout", "barriers", "steps", "clusters",
            "scene", "rays", "program"
        ),
    ),
    ("CMakeLists.txt", include_str!("../../../export/CMakeLists.txt")),
];
pub const SOURCE_FILE: &str = "main.c";
pub const DATA_FILE: &str = "data.bin";
/// How the source begins.
pub const SOURCE_HEADER: &str = "// Written by `clastrace export`.";

struct Program<'a, S, D> {
    source: S,
    data: Data<D>,
    omit: &'a mut dyn FnMut(String),
    history: History<ExportedObject>,
    layout: ExportedLayout,
    references: References,
    rays_per_command: usize,
    /// The statements of `main`, after its start.
    main: Vec<String>,
    /// Those of the latest TLAS. They follow the calls that trace it, so as not to hide a race with those.
    comparisons: Vec<String>,
    /// Keeps what they compare from being released.
    compared: Vec<ExportedObject>,
    ordering: Ordering,
    /// The checker has found a missing barrier.
    has_race: bool,
    /// The steps whose memory is no longer needed.
    released: Rc<RefCell<Vec<u32>>>,
    steps: u32,
    frame: Option<Frame>,
}

impl<S: Write, D: Write> Program<'_, S, D> {
    fn add(&mut self, event: &Event, context: &CommandContext) -> io::Result<()> {
        self.history.observe(event);
        self.layout.observe(event);
        self.references.observe(event, context);
        match event {
            Event::Gap(gap) => (self.omit)(gap.to_string()),
            // An excerpt has such a command only to date what follows it.
            Event::Command(command) if command.header.carried && command.is_empty() => {}
            Event::Command(command) => self.add_step(command, context)?,
            _ => {}
        }
        Ok(())
    }

    fn add_step(&mut self, command: &Command, context: &CommandContext) -> io::Result<()> {
        let verdict = self.references.verdict(command);
        self.has_race |= self.references.errors().any(|id| id == Rule::MissingBarrier.short_id());
        let number = self.steps;
        self.steps += 1;
        let mut step = Step {
            command,
            context,
            verdict: &verdict,
            history: &self.history,
            layout: &mut self.layout,
            memory: Rc::new(Memory { step: number, released: Rc::clone(&self.released) }),
            data: &mut self.data,
            statements: self
                .references
                .errors()
                .map(|id| format!("// `clastrace check` gives the error {id} here."))
                .collect(),
            objects: 0,
            comparisons: Vec::new(),
            made: vec![ExportedObject::default(); command.len()],
            omit: self.omit,
        };
        match Work::of(command.header.parameters.input.operation) {
            Work::Cluster(operation) => step.clusters(operation)?,
            Work::Scene(operation) => step.scene(operation, &self.references)?,
        }
        step.compare_hits(&self.references.apply(command, &verdict), self.rays_per_command)?;
        let Step { statements, comparisons, mut made, memory, .. } = step;
        self.write_function(&format!("static void step_{number}(void)"), &statements)?;

        // Carried commands belong with the frame that they are carried into.
        let own_frame = Some(command.header.frame).filter(|_| !command.header.carried);
        let only_reads = command.header.parameters.input.operation == Operation::TraceRays;
        if !only_reads || self.frame != own_frame || !self.layout.statements.is_empty() {
            self.main.append(&mut self.comparisons);
            self.compared.clear();
        }
        if self.frame.is_some() && self.frame != own_frame {
            self.main.push("end_frame();".to_owned());
        }
        self.frame = own_frame;
        self.main.append(&mut self.layout.statements);
        let device = command.header.device;
        let actions = self.ordering.before(device, context);
        self.main.extend(actions.iter().map(|it| ordering::statement(it, device, &self.layout)));
        let labels = command.header.labels.iter().map(|label| format!(" [{label}]"));
        let title = format!("{}{}", Place::of(command, None), labels.collect::<String>());
        self.main.push(format!("run_step(step_{number}, {});", syntax::string(&title)));
        if !comparisons.is_empty() {
            self.comparisons.extend(comparisons);
            self.compared.extend(made.iter().cloned());
        }
        self.history.apply(command, |_, position| std::mem::take(&mut made[position]));
        drop((made, memory));
        self.main.extend(self.released.take().iter().map(|step| format!("release_step({step});")));
        Ok(())
    }

    fn write_function(&mut self, head: &str, statements: &[String]) -> io::Result<()> {
        let body = statements.join("\n").replace('\n', "\n    ");
        write!(self.source, "\n{head} {{\n    {body}\n}}\n")
    }

    fn finish(mut self, captured_on: &str) -> io::Result<u32> {
        self.write_function("static void set_up_layout(void)", &self.layout.choice())?;
        let mut start = vec![
            format!(
                "start(argc, argv, {}, {}, {});",
                self.steps,
                self.ordering.queue_count(),
                syntax::string(captured_on)
            ),
            rays::add_shaders(&mut self.data)?,
            "set_up_layout();".to_owned(),
        ];
        if self.has_race {
            start.push(
                "skips_hits = true; // The trace has a race, which waiting for hits could hide."
                    .to_owned(),
            );
        }
        let end = vec!["end_frame();".to_owned(), "return finish();".to_owned()];
        let main =
            [start, std::mem::take(&mut self.main), std::mem::take(&mut self.comparisons), end]
                .concat();
        self.write_function("int main(int argc, char **argv)", &main)?;
        writeln!(self.source, "\n#endif")?;
        self.source.flush()?;
        self.data.file.flush()?;
        Ok(self.steps)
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
    writeln!(source, "{SOURCE_HEADER} Each step is one captured command.")?;
    writeln!(source, "#include \"runtime.h\"\n#ifdef HAS_RUNTIME")?;
    let mut program = Program {
        source,
        data: Data { file: data, size: 0 },
        omit,
        history: History::default(),
        layout: ExportedLayout::new(trace)?,
        references: References::default(),
        rays_per_command: rays::per_command(trace.summary().total().commands),
        main: Vec::new(),
        comparisons: Vec::new(),
        compared: Vec::new(),
        ordering: Ordering::default(),
        has_race: false,
        released: Rc::default(),
        steps: 0,
        frame: None,
    };
    while let Some(event) = trace.next_whole_event()? {
        program.add(&event, trace.context())?;
    }
    let device = trace.summary().devices.first();
    let device = device.map(|it| format!("{}, {} {}", it.name, it.driver_name, it.driver_info));
    Ok(program.finish(&device.unwrap_or_default())?)
}
