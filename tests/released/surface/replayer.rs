//! The `replayer` crate.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::ops::Range;
use std::time::Duration;

use cluster::model::Model;
use cluster::{CommandIndex, Frame, Frames, RecordIndex};
use gpu::Rays;
use replayer::export::c::{DATA_FILE, FIRST_WORDS, FIXED_FILES, SOURCE_FILE, export};
use replayer::export::gltf::Document;
use replayer::reduce::{Cut, Trials, Unit, reduce};
use replayer::{
    BackendKind, Counts, Ending, Message, Note, Options, Place, Report, Severity, Start, Stop,
    Timing, replay,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use traces::{Choice, Trace, TrimError};

use crate::surface::pins::Required;

const _: fn(&mut Trace, &Options, &mut dyn FnMut(Message)) = replay;

all_variants!(BackendKind { Native, Khr, Cpu });
implements!(BackendKind: Copy, Debug, Eq, Serialize, DeserializeOwned);
const _: fn(BackendKind) -> &'static str = BackendKind::name;

all_fields! { Options {
    backends: Vec<BackendKind>, gpu: Option<usize>, verify: Option<Rays>, frames: Option<Frames>,
    loops: u32, sync: bool, validate: bool,
}}

all_fields!(Place { command: CommandIndex, frame: Frame });
implements!(Place: Copy, Debug, Ord, Display, Serialize, DeserializeOwned);

all_variants!(Severity { Error, Mismatch, Validation, Omission });
implements!(Severity: Copy, Debug, Eq, Serialize, DeserializeOwned);

all_fields! { Note {
    severity: Severity, place: Place, record: Option<RecordIndex>, triangle: Option<u32>,
    ray: Option<[f32; 6]>, message: String,
}}
implements!(Note: Clone, Debug, PartialEq, Display, Serialize, DeserializeOwned);

all_fields! { Counts {
    commands: u64, records: u64, clusters: u64, triangles: u64, templates: u64, bottom_levels: u64,
    top_levels: u64, moves: u64, rays: u64, untestable_clusters: u64, errors: u64, mismatches: u64,
    validation_messages: u64, omissions: u64,
}}
implements!(Counts: Copy, Debug, Default, Eq, Serialize, DeserializeOwned);

all_fields! { Start {
    backend: BackendKind, device: Option<String>, emulated: bool, not_compared: Vec<String>,
}}
implements!(Start: Clone, Debug, Eq, Serialize, DeserializeOwned);

all_fields! { Timing {
    place: Place, operation: String, records: u64, runs: u32, total: Duration, fastest: Duration,
}}
implements!(Timing: Clone, Debug, Eq, Serialize, DeserializeOwned);

all_variants!(Ending { BadTrace, Unsupported, NoDevice, DeviceLost, Crash, Hang });
implements!(Ending: Copy, Debug, Eq, Serialize, DeserializeOwned);

all_fields!(Stop { ending: Ending, reason: String });
implements!(Stop: Clone, Debug, Eq, Serialize, DeserializeOwned);

all_variants! { Message {
    Started(Start), Working { first: Place, last: Place, counts: Counts }, Note(Note),
    Timing(Timing), Damage, Ended { counts: Counts, stop: Option<Stop> },
}}
implements!(Message: Send, Sync, Clone, Debug, PartialEq, Serialize, DeserializeOwned);

all_fields! { Report {
    start: Option<Start>, counts: Counts, notes: Vec<Note>, timings: BTreeMap<Place, Timing>,
    working: Option<(Place, Place)>, met_damage: bool, has_ended: bool, stop: Option<Stop>,
}}
implements!(Report: Send, Sync, Clone, Debug, Default);
const _: fn(&mut Report, Message) = Report::add;
const _: fn(&Report) -> bool = Report::found_faults;

const _: [&str; 3] = [SOURCE_FILE, DATA_FILE, FIRST_WORDS];
const _: [(&str, &str); 2] = FIXED_FILES;

fn call_export(
    trace: &mut Trace,
    source: impl Write,
    data: impl Write,
    omit: &mut dyn FnMut(String),
) -> Result<u32, TrimError> {
    export(trace, source, data, omit)
}

implements!(Document: Default);
const _: fn(&Model) -> Document = Document::new;
const _: fn(&Document) -> Vec<u8> = Document::to_text;
const _: fn(&Document) -> Option<Vec<u8>> = Document::to_binary;

all_variants!(Unit { Frame, Command, Record, Reference, Triangle });
implements!(Unit: Copy, Debug, Eq);
const _: [Unit; 5] = Unit::ALL;
const _: fn(Unit) -> &'static str = Unit::noun;

some_fields!(Cut<'static> { count: usize });
implements!(Cut<'static>: Choice);
fn cut_members<'a>() {
    let _: fn(Unit, &'a [Range<usize>]) -> Cut<'a> = Cut::new;
}

impl Trials for Required {
    type Error = traces::Error;
    fn open_best(&mut self) -> Result<Trace, Self::Error> {
        unimplemented!()
    }
    fn holds(
        &mut self,
        _: &mut Trace,
        _: &mut Cut<'_>,
        _: Unit,
        _: usize,
    ) -> Result<bool, Self::Error> {
        unimplemented!()
    }
}

fn call_reduce<T: Trials>(trials: &mut T) -> Result<(), T::Error> {
    reduce::<T>(trials)
}
