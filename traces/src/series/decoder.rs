//! The reading side of a series. Nothing in a body is trusted.

use cluster::{Address, Arrays, Batch, Column, Command, CommandHeader, RecordIndex, Source};

use super::{Coder, Part, Series, Shape, numbers, predictor, sharing, span, starts};
use crate::wire::{Array, Blob, Body, Predictor};
use crate::{Error, limits};

/// The arrays before the columns, then two for each column and the links.
const ARRAYS: usize = 7 + 2 * Source::ALL.len() + 1;

struct Decoder<'a, F> {
    arrays: std::slice::Iter<'a, Array>,
    /// Gives the contents of the data block at an offset.
    fetch: F,
    offset: u64,
    spare: Vec<u8>,
    /// What the sizes that follow from lengths may still add up to.
    budget: u64,
}

impl<F: FnMut(u64) -> Result<Vec<u8>, Error>> Coder for Decoder<'_, F> {
    fn array(
        &mut self,
        part: Part,
        expected: Option<usize>,
        past: &[&[u8]],
    ) -> Result<Vec<u8>, Error> {
        let &Array { size, predictor, ref data } =
            self.arrays.next().ok_or_else(|| self.malformed())?;
        let size = size as usize;
        let needed_past = match predictor {
            Predictor::Same => 1,
            Predictor::Past(0) => usize::MAX,
            Predictor::Past(commands) => commands.into(),
            Predictor::Plain | Predictor::Lag(_) => 0,
        };
        let has_all_chunks = match data {
            _ if predictor == Predictor::Same => true,
            Blob::Inline(chunk) => chunk.len() == size,
            Blob::Blocks(offsets) => offsets.len() == size.div_ceil(predictor::CHUNK),
        };
        if expected.is_some_and(|expected| expected != size)
            || needed_past > past.len()
            || !has_all_chunks
        {
            return Err(self.malformed());
        }
        let mut array = if part == Part::Bytes(Source::Vertices) {
            std::mem::take(&mut self.spare)
        } else {
            Vec::new()
        };
        array.clear();
        array.reserve_exact(size);
        let mut add = |chunk: &[u8]| {
            let is_right = chunk.len() == predictor::CHUNK.min(size - array.len());
            is_right.then(|| predictor::decode(predictor, chunk, past, &mut array))
        };
        match data {
            _ if predictor == Predictor::Same => array.extend_from_slice(past[0]),
            Blob::Inline(chunk) => add(chunk).ok_or_else(|| self.malformed())?,
            Blob::Blocks(offsets) => {
                for &offset in offsets {
                    add(&(self.fetch)(offset)?).ok_or_else(|| self.malformed())?;
                }
            }
        }
        if let Part::Lengths(_) = part {
            let total = numbers(&array).map(u64::from).sum();
            self.budget = self.budget.checked_sub(total).ok_or(too_large(self.offset))?;
        }
        if array.len() == size { Ok(array) } else { Err(self.malformed()) }
    }

    fn skip(&mut self) {
        self.arrays.next();
    }

    fn malformed(&self) -> Error {
        Error::Damaged { offset: self.offset, what: "a command's arrays are malformed" }
    }
}

fn too_large(offset: u64) -> Error {
    Error::Damaged { offset, what: "a command is larger than the format allows" }
}

/// Reads the body at `offset` as the next of `series`, which is empty before a key.
pub fn decode(
    (body, offset): (&Body, u64),
    mut series: Series,
    (shape, has_vertices): (Shape, bool),
    fetch: impl FnMut(u64) -> Result<Vec<u8>, Error>,
) -> Result<Series, Error> {
    let (spare, count) = (std::mem::take(&mut series.spare), body.records as usize);
    let mut decoder =
        Decoder { arrays: body.arrays.iter(), fetch, offset, spare, budget: limits::COMMAND_BYTES };
    let total: u64 = body.arrays.iter().map(|array| u64::from(array.size)).sum();
    if body.records > limits::RECORDS || total > 2 * limits::COMMAND_BYTES {
        return Err(too_large(offset));
    }
    // The lists before the records, and the addresses and sizes, have at most an element for each.
    let fits = |(array, element): (&Array, usize)| {
        array.size as usize <= element * count && (array.size as usize).is_multiple_of(element)
    };
    if body.arrays.len() != ARRAYS
        || !body.arrays.iter().zip([4, 4, 4, 4, shape.record_size, 8, 4]).all(fits)
    {
        return Err(decoder.malformed());
    }
    let size_of = |part| {
        let place = match part {
            Part::Addresses => 5,
            Part::Sizes => 6,
            Part::Lengths(source) => {
                7 + 2 * source as usize + usize::from(source as usize > Source::Vertices as usize)
            }
            _ => 8 + 2 * Source::Vertices as usize,
        };
        body.arrays[place].size as usize
    };
    let next = Series {
        shape,
        count,
        has_vertices,
        distance: if body.is_key { 0 } else { series.distance + 1 },
        addresses_follow_records: body.addresses_follow_records,
        ..Series::default()
    };
    series.next(next, &mut decoder, size_of)
}

impl Series {
    /// For each position in the command, the place in the series. Fails unless the order has each once.
    fn places(&self) -> Option<Vec<usize>> {
        if self.order.is_empty() {
            return Some((0..self.count).collect());
        }
        let mut places = vec![usize::MAX; self.count];
        for (place, position) in numbers(&self.order).enumerate() {
            *places.get_mut(position as usize)? = place;
        }
        let lists = [self.addresses.len() / 8, self.sizes.len() / 4];
        (!places.contains(&usize::MAX) && lists.iter().all(|it| [0, self.count].contains(it)))
            .then_some(places)
    }

    fn column(&self, source: Source, places: &[usize]) -> Option<Column> {
        if self.lengths[source].is_empty() {
            return Some(Column::default());
        }
        let (starts, from) = (starts(&self.lengths[source]), &self.bytes[source]);
        let spans = places.iter().map(|&place| span(&starts, place));
        let (mut bytes, size) = (Vec::with_capacity(starts[self.count]), self.shape.vertex_size);
        for span in spans.clone() {
            if source == Source::Vertices && !self.links.is_empty() {
                sharing::expand(
                    from,
                    size,
                    &self.slots[span.start / size..span.end / size],
                    &mut bytes,
                );
            } else {
                bytes.extend_from_slice(&from[span]);
            }
        }
        Column::new(spans.map(|span| span.len() as u32), bytes)
    }

    /// The latest command, in its own order again.
    pub fn command(&self, header: CommandHeader, with_vertices: bool) -> Option<Command> {
        let (places, size) = (self.places()?, self.shape.record_size);
        let mut batch =
            Batch { records: Vec::with_capacity(self.records.len()), columns: Arrays::default() };
        places.iter().for_each(|&place| {
            batch.records.extend_from_slice(&self.records[place * size..][..size])
        });
        for source in Source::ALL.into_iter().filter(|&it| with_vertices || it != Source::Vertices)
        {
            batch.columns[source] = self.column(source, &places)?;
        }
        let (addresses, sizes) = (self.addresses.as_chunks().0, self.sizes.as_chunks().0);
        let address =
            |at: usize| addresses[if self.addresses_follow_records { places[at] } else { at }];
        Some(Command {
            header,
            batch,
            addresses: (0..addresses.len())
                .map(|at| Address(u64::from_le_bytes(address(at))))
                .collect(),
            sizes: places[..sizes.len()]
                .iter()
                .map(|&place| u32::from_le_bytes(sizes[place]))
                .collect(),
            unknown_templates: numbers(&self.unknown_templates).map(RecordIndex).collect(),
            kept: numbers(&self.kept).map(RecordIndex).collect(),
        })
    }
}
