//! The `traces` crate.

use std::fmt::Debug;
use std::fs::{File, OpenOptions};
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use cluster::model::{Maker, Makers};
use cluster::{
    AddressRange, Command, CommandHeader, CommandIndex, Device, DeviceId, Event, Frame, Frames,
    Gap, Numbers, ObjectKind, Operation, Outcome, Pipeline, RecordIndex, SizeQuery,
};
use traces::{
    Choice, Condition, Depth, Entry, Error, Item, Keep, Outline, OutputError, OutputFile, Progress,
    Recording, Role, Selection, StoredCommand, Summary, Totals, Trace, TrimError, VERSION, Writer,
    keep_last_frames, open_for_capture, trim, unwritable,
};

use crate::surface::pins::{Overriding, Required};

all_variants! { Error {
    Missing, Folder, NotAFile, Empty, NotATrace, NewerVersion(u32),
    Damaged { offset: u64, what: &'static str }, Io(std::io::Error),
}}
implements!(Error: Send, Sync, std::error::Error, From<std::io::Error>);

const _: fn(&Path, &mut OpenOptions) -> std::io::Result<Option<File>> = open_for_capture;

all_variants!(Depth { Names, Contents });
implements!(Depth: Send, Sync, Copy, Eq);

some_fields! { Entry {
    index: CommandIndex, frame: Frame, device: DeviceId, operation: Operation,
    placed_kind: Option<ObjectKind>, outcome: Outcome, carried: bool, labels: Box<[String]>,
    records: u32, input_bytes: u64, written: AddressRange,
}}
implements!(Entry: Send, Sync, Clone, Debug);

all_variants!(Item { Command(Entry), Other(Box<Event>) });
implements!(Item: Send, Sync, Clone, Debug);
fn item_members() {
    let _: fn(&Item) -> Option<&Entry> = Item::entry;
    let _: fn(&Item) -> Option<&Gap> = Item::gap;
    let _: fn(&Item) -> Option<(Frame, CommandIndex)> = Item::place;
}

all_fields!(Outline { items: Vec<Item> });
implements!(Outline: Send, Sync, Default);
fn outline_members() {
    let _: fn(&mut Trace) -> Result<Outline, Error> = Outline::read;
    let _: fn(&mut Trace) -> Result<Option<Item>, Error> = Outline::next_item;
    let _: fn(&Outline, &mut Trace, usize, Role) -> Result<Event, Error> = Outline::load;
    let _: fn(&Outline, &mut Trace, &[usize], Depth) -> Result<Vec<(usize, Role)>, Error> =
        Outline::plan;
    let _: fn(&Outline, Frame) -> Vec<usize> = Outline::frame;
    fn makers(
        it: &Outline,
        trace: &mut Trace,
        argument_2: (&[usize], Depth),
        before: impl FnMut((usize, Role), &Event<Arc<Command>>, &Makers),
    ) -> Result<Vec<Arc<Maker>>, Error> {
        Outline::makers(it, trace, argument_2, before)
    }
    fn choose(it: &Outline, is_chosen: impl Fn(Frame, CommandIndex) -> bool) -> Vec<usize> {
        Outline::choose(it, is_chosen)
    }
}

all_variants!(Role { Placing, Making, Chosen });
implements!(Role: Send, Sync, Copy, Debug, Ord);

implements!(OutputError: Send, Sync, std::error::Error);

implements!(OutputFile: Send, Sync);
fn output_file_members() {
    let _: fn(&OutputFile, std::io::Error) -> OutputError = OutputFile::failure;
    let _: fn(&OutputFile) -> Result<File, OutputError> = OutputFile::file;
    let _: fn(&OutputFile) -> &Path = OutputFile::temporary_path;
    let _: fn(OutputFile) -> Result<(), OutputError> = OutputFile::finish;
    fn new(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<OutputFile, OutputError> {
        OutputFile::new(path, inputs)
    }
    fn beside_traces(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<OutputFile, OutputError> {
        OutputFile::beside_traces(path, inputs)
    }
}

const _: fn(&Path, std::io::Error) -> OutputError = unwritable;

all_variants!(Condition { Complete, CutShort, Damaged { offset: u64, what: &'static str } });
implements!(Condition: Send, Sync, Copy, Debug, Eq);
fn condition_members() {
    let _: fn(Condition) -> Option<String> = Condition::warning;
}

implements!(Progress: Send, Sync, Clone, Default);
fn progress_members() {
    let _: fn(&Progress) -> f64 = Progress::fraction;
}

some_fields! { StoredCommand {
    header: CommandHeader, records: u32, input_bytes: u64, written: AddressRange,
}}
implements!(StoredCommand: Send, Sync, Clone, Debug);

implements!(Trace: Send, Sync);
fn trace_members() {
    let _: fn(&Path) -> Result<Trace, Error> = Trace::open;
    let _: fn(File) -> Result<Trace, Error> = Trace::of_file;
    let _: fn(&Trace) -> Trace = Trace::another_reader;
    let _: fn(&Trace) -> u64 = Trace::file_size;
    let _: fn(&Trace) -> Condition = Trace::condition;
    let _: fn(&Trace) -> &Summary = Trace::summary;
    let _: fn(&Trace) -> Progress = Trace::progress;
    let _: fn(&mut Trace) = Trace::rewind;
    let _: fn(&mut Trace) -> Result<Option<Event<StoredCommand>>, Error> = Trace::next_event;
    let _: fn(&mut Trace) -> Result<Option<Event>, Error> = Trace::next_whole_event;
}

implements!(Recording: Send, Sync);
fn recording_members() {
    let _: fn() -> Recording = Recording::of_all_frames;
    let _: fn() -> Recording = Recording::of_some_frames;
    let _: fn(&Recording) -> Option<&Writer> = Recording::writer;
    let _: fn(&mut Recording, Option<Writer>) = Recording::start_over;
    let _: fn(&mut Recording, &Event) -> std::io::Result<()> = Recording::add_provisionally;
    let _: fn(&mut Recording) -> std::io::Result<()> = Recording::flush;
    let _: fn(&mut Recording) -> std::io::Result<()> = Recording::finish;
    let _: fn(&mut Recording, &Path, u64, u64) -> Result<(), Error> = Recording::shorten;
    fn add(
        it: &mut Recording,
        event: &Event,
        keep: impl FnOnce(Frame) -> bool,
    ) -> std::io::Result<()> {
        Recording::add(it, event, keep)
    }
}

const _: fn(&Path, u64) -> Result<(), Error> = keep_last_frames;

some_fields! { Summary {
    devices: Vec<Device>, frames: Vec<RangeInclusive<Frame>>, carried_records: u64,
    size_query_count: u64, size_queries: Vec<SizeQuery>, pipeline_count: u64,
    pipelines: Vec<Pipeline>, gap_count: u64, gaps: Vec<Gap>, in_flight: Vec<CommandHeader>,
    lost: Vec<(DeviceId, Option<String>)>,
}}
implements!(Summary: Send, Sync, Clone, Debug, Default, Eq);
fn summary_members() {
    let _: fn(&Summary, Operation) -> Totals = Summary::operation;
    let _: fn(&Summary) -> Totals = Summary::total;
    let _: fn(&Summary) -> u64 = Summary::frame_count;
    let _: fn(&Summary, u64) -> Frame = Summary::start_of_last_frames;
    fn warnings(it: &Summary) -> impl Iterator<Item = String> {
        Summary::warnings(it)
    }
}

all_fields!(Totals { commands: u64, records: u64, input_bytes: u64 });
implements!(Totals: Send, Sync, Copy, Debug, Default, Eq);

impl Choice for Required {
    fn command(&mut self, _: &mut Command) -> Keep {
        unimplemented!()
    }
}

impl Choice for Overriding {
    fn command(&mut self, _: &mut Command) -> Keep {
        unimplemented!()
    }
    fn gap(&self, _: &Gap) -> bool {
        unimplemented!()
    }
    fn observe(&mut self, _: &Event) {
        unimplemented!()
    }
}

all_variants!(Keep { Nothing, All, Records(Vec<usize>) });
implements!(Keep: Send, Sync);

all_fields! { Selection {
    frames: Option<Frames>, commands: Option<Numbers<CommandIndex>>,
    records: Option<Numbers<RecordIndex>>,
}}
implements!(Selection: Send, Sync, Clone, Debug, Default, Choice);
fn selection_members() {
    let _: fn(&Selection, Frame, CommandIndex) -> bool = Selection::has;
}

all_variants!(TrimError { Reading(Error), Writing(std::io::Error) });
implements!(TrimError: Send, Sync, std::error::Error, From<Error>, From<std::io::Error>);

fn call_trim(trace: &mut Trace, output: File, choice: &mut impl Choice) -> Result<u64, TrimError> {
    trim(trace, output, choice)
}

implements!(Writer: Send, Sync);
fn writer_members() {
    let _: fn(File, u64) -> std::io::Result<Writer> = Writer::new;
    let _: fn(Writer) -> Writer = Writer::uncompressed;
    let _: fn(&Writer) -> u64 = Writer::size;
    let _: fn(&Writer) -> u64 = Writer::frame_count;
    let _: fn(&mut Writer, &Event) -> std::io::Result<()> = Writer::write;
    let _: fn(&mut Writer, &Event) -> std::io::Result<()> = Writer::write_provisionally;
    let _: fn(&mut Writer) -> std::io::Result<()> = Writer::flush;
    let _: fn(&mut Writer) -> std::io::Result<()> = Writer::finish;
}

const _: u32 = VERSION;
