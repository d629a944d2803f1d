//! The writing side of a series.

use std::io;

use cluster::{Command, Mode, Source};

use super::matching::{self, Matching};
use super::{Coder, Part, Series, Shape, predictor, sharing};
use crate::appender::Appender;
use crate::packer::Chunks;
use crate::wire::{Array, Blob, Body, Predictor};
use crate::{Error, limits};

/// Shorter arrays stay inside their body, where they compress with their neighbours.
const INLINE_SIZE: usize = 256;

struct Encoder<'a> {
    /// Those still to be written.
    waiting: Vec<(Part, Vec<u8>)>,
    shape: Shape,
    written: Vec<Array>,
    blocks: &'a mut Appender,
}

struct Predicted<'a> {
    predictor: Predictor,
    array: &'a [u8],
    past: &'a [&'a [u8]],
}

impl Chunks for Predicted<'_> {
    fn count(&self) -> usize {
        self.array.len().div_ceil(predictor::CHUNK)
    }

    fn code<'a>(&'a self, number: usize, room: &'a mut Vec<u8>) -> &'a [u8] {
        predictor::encode(self.predictor, self.array, self.past, number * predictor::CHUNK, room)
    }
}

impl Coder for Encoder<'_> {
    fn array(&mut self, part: Part, _: Option<usize>, past: &[&[u8]]) -> Result<Vec<u8>, Error> {
        let at = self.waiting.iter().position(|it| it.0 == part).ok_or_else(|| self.malformed())?;
        let array = self.waiting.swap_remove(at).1;
        let lag = |bytes: usize| {
            Predictor::Lag((if bytes.is_multiple_of(4) { bytes / 4 } else { bytes / 2 }) as u8)
        };
        let alone = match part {
            _ if array.len() <= INLINE_SIZE => Predictor::Plain,
            Part::Records => lag(self.shape.record_size),
            Part::Addresses | Part::Bytes(Source::References) => lag(8),
            Part::Bytes(Source::Vertices) => lag(self.shape.vertex_size),
            Part::Bytes(_) => Predictor::Plain,
            Part::Links | Part::Sizes | Part::Lengths(_) => lag(0),
            Part::Order | Part::From | Part::Kept | Part::UnknownTemplates => lag(4),
        };
        let predictor = predictor::choose(&array, alone, past);
        let chunks = Predicted { predictor, array: &array, past };
        let data = match array.len() {
            _ if predictor == Predictor::Same => Blob::Inline(Vec::new()),
            ..=INLINE_SIZE => Blob::Inline(chunks.code(0, &mut Vec::new()).to_vec()),
            _ => Blob::Blocks(self.blocks.store(&chunks)?),
        };
        self.written.push(Array { size: array.len() as u32, predictor, data });
        Ok(array)
    }

    fn skip(&mut self) {}

    fn malformed(&self) -> Error {
        io::Error::other("a command's arrays do not agree with each other").into()
    }
}

fn to_bytes(numbers: impl Iterator<Item = u32>) -> Vec<u8> {
    numbers.flat_map(u32::to_le_bytes).collect()
}

fn joined<'a>(pieces: impl Iterator<Item = &'a [u8]>, size: usize, mut into: Vec<u8>) -> Vec<u8> {
    into.clear();
    into.reserve_exact(size);
    pieces.for_each(|piece| into.extend_from_slice(piece));
    into
}

/// The links and the pool of a command whose records are at these positions.
fn vertices(
    command: &Command,
    positions: &[usize],
    series: &mut Series,
    size: usize,
) -> [Vec<u8>; 2] {
    let column = &command.batch.columns[Source::Vertices];
    let (arrays, mut pool) =
        (positions.iter().map(|&it| column.get(it)), std::mem::take(&mut series.spare));
    let are_whole =
        size > 0 && !column.bytes().is_empty() && arrays.clone().all(|it| it.len() % size == 0);
    if are_whole
        && !series.links.is_empty()
        && sharing::pool_as_before(arrays.clone(), size, &series.links, &mut pool)
    {
        [series.links.clone(), pool]
    } else if are_whole
        && (series.distance <= 1 || !series.links.is_empty())
        && sharing::is_worthwhile(command)
    {
        [sharing::pool_anew(arrays, size, &mut pool), pool]
    } else {
        [Vec::new(), joined(arrays, column.bytes().len(), pool)]
    }
}

/// Writes a command as the next of `series`, which may be empty. Gives its body, but for `previous`, and
/// the series with it.
pub fn encode(
    command: &Command,
    mut series: Series,
    blocks: &mut Appender,
) -> io::Result<(Body, Series)> {
    let (input, count) = (&command.header.parameters.input, command.len());
    let shape = Shape::of(input);
    let records = &command.batch.records[..count * shape.record_size];
    // Arrays that stop short cannot be put in another order.
    let can_reorder =
        [command.addresses.len(), command.sizes.len()].iter().all(|it| [0, count].contains(it));
    if series.shape != shape || !can_reorder {
        series = Series::default();
    }
    let Matching { order, mut from } = matching::find(input.operation, records, &series.records);
    let positions: Vec<_> =
        (0..count).map(|at| order.get(at).map_or(at, |&it| it as usize)).collect();
    let [links, pool] = vertices(command, &positions, &mut series, shape.vertex_size);
    // A key keeps the order of its series, so that data which has not changed is found in the file.
    if series.distance == limits::KEY_DISTANCE {
        (series, from) = (Series::default(), Vec::new());
    }

    // A driver places objects in the order of the records, and a program by what they are.
    let addresses_follow_records = input.mode == Mode::Explicit;
    let address =
        |at: usize| command.addresses[if addresses_follow_records { positions[at] } else { at }];
    let arranged =
        positions.iter().map(|&it| &records[it * shape.record_size..][..shape.record_size]);
    let mut waiting = vec![
        (Part::Order, to_bytes(order.into_iter())),
        (Part::From, to_bytes(from.into_iter())),
        (Part::Kept, to_bytes(command.kept.iter().map(|it| it.0))),
        (Part::UnknownTemplates, to_bytes(command.unknown_templates.iter().map(|it| it.0))),
        (Part::Records, joined(arranged, records.len(), Vec::new())),
        (
            Part::Addresses,
            (0..command.addresses.len().min(count))
                .flat_map(|at| address(at).0.to_le_bytes())
                .collect(),
        ),
        (Part::Sizes, to_bytes(positions.iter().map_while(|&it| command.sizes.get(it).copied()))),
        (Part::Links, links),
        (Part::Bytes(Source::Vertices), pool),
    ];
    for source in Source::ALL {
        let column = &command.batch.columns[source];
        let used = if column.bytes().is_empty() { &[] } else { &positions[..] };
        let arrays = used.iter().map(|&it| column.get(it));
        waiting.push((Part::Lengths(source), to_bytes(arrays.clone().map(|it| it.len() as u32))));
        if source != Source::Vertices {
            waiting.push((Part::Bytes(source), joined(arrays, column.bytes().len(), Vec::new())));
        }
    }

    let sizes: Vec<_> = waiting.iter().map(|(part, array)| (*part, array.len())).collect();
    let size_of = |part| sizes.iter().find(|it| it.0 == part).map_or(0, |it| it.1);
    let mut encoder = Encoder { waiting, shape, written: Vec::new(), blocks };
    let distance = series.distance + 1;
    let next =
        Series { shape, count, has_vertices: true, addresses_follow_records, ..Series::default() };
    let mut series = series.next(next, &mut encoder, size_of).map_err(|error| match error {
        Error::Io(error) => error,
        other => io::Error::other(other),
    })?;
    let arrays = encoder.written;
    let is_key =
        arrays.iter().all(|it| matches!(it.predictor, Predictor::Plain | Predictor::Lag(_)));
    if is_key {
        series.older_pools.clear();
    } else {
        series.distance = distance;
    }
    Ok((
        Body { records: count as u32, previous: None, is_key, addresses_follow_records, arrays },
        series,
    ))
}
