//! What the passes copy for a command of the scene, and how that becomes the command's records.

use std::sync::Arc;

use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, InstancesInfo, MicromapInfo, MicromapUsage, RangeInfo};
use cluster::scene::{INSTANCE_SIZE, instance_array, micromap_descriptions, push_piece};
use cluster::{
    Address, Arrays, Batch, Command, CommandHeader, Input, Operation, Record, Selection, Source,
    Strided,
};
use gpu::{Buffer, Gpu};

use crate::passes::halves;
use crate::words::*;

/// A workgroup copies one span, so a long array is cut into several: of at least this many elements,
/// and at most this many spans.
const SPAN_ELEMENTS: u32 = 1024;
const SPANS_OF_ONE_ARRAY: u32 = 256;

/// As `READING_SPANS` describes.
type Span = [u32; 5];

/// The records that the passes go through. They are not those of the command.
pub struct Reading {
    /// A `READING`.
    pub kind: u32,
    pub records: Strided,
    pub base: Address,
}

/// A record of the command, as far as the host knows it.
pub struct Known {
    pub record: Vec<u8>,
    pub structs: Vec<u8>,
    pub destination: Address,
}

pub struct Plan {
    pub input: Input,
    pub reading: Reading,
    known: Vec<Known>,
    /// For each record and each of its pieces, how many spans that is made of.
    span_counts: Vec<Vec<usize>>,
    _spans: Option<Buffer>,
}

fn packed(base: Address, size: u32, count: u32) -> Strided {
    Strided { base, stride: size, element_size: size, selection: Selection::First(count) }
}

fn spans(array: &Strided) -> impl Iterator<Item = Span> {
    let count = array.count() as u32;
    let step = SPAN_ELEMENTS.max(count.div_ceil(SPANS_OF_ONE_ARRAY));
    (0..count).step_by(step as usize).map(move |first| {
        let [low, high] = halves(array.element(first as usize).start);
        [low, high, array.stride, array.element_size, step.min(count - first)]
    })
}

impl Plan {
    /// For a command that reads no device memory of interest.
    pub fn plain(input: Input, record: Vec<u8>, destination: Address) -> Self {
        Self {
            input,
            reading: Reading {
                kind: READING_RECORDS,
                records: packed(Address::NULL, 4, 0),
                base: Address::NULL,
            },
            known: vec![Known { record, structs: Vec::new(), destination }],
            span_counts: Vec::new(),
            _spans: None,
        }
    }

    pub fn top_level(
        info: BuildInfo,
        instances: InstancesInfo,
        range: RangeInfo,
        destination: Address,
    ) -> Self {
        let mut plan =
            Self::plain(Input::of_scene(Operation::BuildTopLevel), info.to_bytes(), destination);
        plan.known[0].structs = [instances.to_bytes(), range.to_bytes()].concat();
        plan.reading.records = instance_array(&instances, &range);
        plan.reading.kind = if instances.has_pointers { READING_POINTERS } else { READING_RECORDS };
        plan
    }

    pub fn micromaps(info: MicromapInfo, usages: &[MicromapUsage], destination: Address) -> Self {
        let mut plan =
            Self::plain(Input::of_scene(Operation::BuildMicromaps), info.to_bytes(), destination);
        plan.known[0].structs = usages.iter().flat_map(Struct::to_bytes).collect();
        plan.reading = Reading {
            kind: READING_MICROMAPS,
            records: micromap_descriptions(&info, usages),
            base: info.data,
        };
        plan
    }

    /// For ordinary BLAS.
    pub fn meshes(gpu: &Arc<Gpu>, input: Input, known: Vec<Known>) -> gpu::Result<Self> {
        let (mut all, mut span_counts) = (Vec::new(), Vec::new());
        for known in &known {
            let mut arrays = Arrays::default();
            arrays[Source::Structs] = &known.structs[..];
            let meshes = Record { input: &input, bytes: &known.record, arrays }.mesh_inputs();
            let count = |array| spans(array).map(|span| all.push(span)).count();
            span_counts.push(meshes.iter().flat_map(|mesh| &mesh.arrays).map(count).collect());
        }
        let buffer = Buffer::holding(gpu, bytemuck::cast_slice(&all))?;
        let records = packed(buffer.address(), size_of::<Span>() as u32, all.len() as u32);
        let reading = Reading { kind: READING_SPANS, records, base: Address::NULL };
        Ok(Self { input, reading, known, span_counts, _spans: Some(buffer) })
    }

    fn contents(&self, position: usize, copied: &mut &[(&[u8], &[u8])]) -> Vec<u8> {
        let mut contents = Vec::new();
        let mut push = |parts: Vec<&[u8]>| push_piece(&mut contents, &parts.concat());
        let (records, arrays) = (copied.iter().map(|it| it.0), copied.iter().map(|it| it.1));
        match self.reading.kind {
            READING_SPANS => {
                for &count in &self.span_counts[position] {
                    let spans = copied.split_off(..count).unwrap_or_default();
                    let is_short = |(span, array): &(&[u8], &[u8])| {
                        let [.., size, count] = bytemuck::pod_read_unaligned::<Span>(span);
                        (array.len() as u64) < u64::from(size) * u64::from(count)
                    };
                    let readable =
                        spans.iter().position(is_short).map_or(spans.len(), |last| last + 1);
                    push(spans[..readable].iter().map(|it| it.1).collect());
                }
            }
            READING_POINTERS => {
                push(arrays.take_while(|instance| instance.len() == INSTANCE_SIZE).collect());
                push(records.collect());
            }
            READING_MICROMAPS => {
                push(records.collect());
                arrays.for_each(|bits| push(vec![bits]));
            }
            _ if copied.is_empty() => {}
            _ => push(records.collect()),
        }
        contents
    }

    /// `copied` has each record of the reading, and the array behind it.
    pub fn command(&self, header: CommandHeader, mut copied: &[(&[u8], &[u8])]) -> Command {
        let mut batch = Batch::default();
        for (position, known) in self.known.iter().enumerate() {
            let (contents, mut arrays) = (self.contents(position, &mut copied), Arrays::default());
            (arrays[Source::Structs], arrays[Source::Contents]) =
                (&known.structs[..], &contents[..]);
            batch.push(&known.record, arrays);
        }
        let places = self.input.placed_kind().is_some();
        Command {
            header: CommandHeader {
                count: self.known.len() as u32,
                resolved: Default::default(),
                ..header
            },
            batch,
            addresses: self.known.iter().filter(|_| places).map(|it| it.destination).collect(),
            sizes: Vec::new(),
            unknown_templates: Vec::new(),
            kept: Vec::new(),
        }
    }
}
