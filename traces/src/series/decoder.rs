//! The reading side of a series. Nothing in a body is trusted.

use cluster::{Address, Arrays, Batch, Column, Command, CommandHeader, RecordIndex, Source};

use super::moves::{Starts, numbers};
use super::past::Past;
use super::spares::Spares;
use super::state::{Coder, Part, Series, Shape};
use super::{packed, predictor, sharing};
use crate::error::Error;
use crate::format::body::{Array, ArrayData, Body, Predictor};
use crate::format::limits;

/// The place of an array in a body.
fn place(part: Part) -> usize {
    // The links come between the lengths and the bytes of the vertices.
    const LINKS: usize = Body::LEADING_ARRAYS + 2 * Source::Vertices as usize + 1;
    let around_links = |place: usize| if place < LINKS { place } else { place + 1 };
    match part {
        Part::Order => 0,
        Part::From => 1,
        Part::Kept => 2,
        Part::UnknownTemplates => 3,
        Part::Records => 4,
        Part::Addresses => 5,
        Part::Sizes => 6,
        Part::Links => LINKS,
        Part::Lengths(source) => around_links(Body::LEADING_ARRAYS + 2 * source as usize),
        Part::Bytes(source) => around_links(Body::LEADING_ARRAYS + 2 * source as usize + 1),
    }
}

/// Stands for the arrays of a column that was added after the file was written.
static EMPTY: Array =
    Array { size: 0, predictor: Predictor::Plain, data: ArrayData::Inline(Vec::new()) };

struct Decoder<'a, F> {
    arrays: &'a [Array],
    /// Gives the contents of the data block at an offset.
    read_data: F,
    offset: u64,
    /// What the lengths of the remaining columns may still add up to.
    column_bytes_left: u64,
}

impl<F: FnMut(u64) -> Result<Vec<u8>, Error>> Decoder<'_, F> {
    /// Hands each chunk of an array to `decode`, with its number. That says whether it was sound.
    fn each_chunk(
        &mut self,
        stored: &Array,
        mut decode: impl FnMut(usize, &[u8]) -> bool,
    ) -> Result<(), Error> {
        let malformed = self.malformed();
        match &stored.data {
            ArrayData::Inline(chunk) => decode(0, chunk).then_some(()).ok_or(malformed),
            ArrayData::Blocks(offsets) => {
                for (number, &offset) in offsets.iter().enumerate() {
                    if !decode(number, &(self.read_data)(offset)?) {
                        return Err(malformed);
                    }
                }
                Ok(())
            }
        }
    }

    /// `past` has all that the array's predictor needs.
    fn decode(
        &mut self,
        stored: &Array,
        mut past: Past<'_>,
        spares: &mut Spares,
    ) -> Result<Vec<u8>, Error> {
        let size = stored.size as usize;
        let span =
            |number: usize| number * predictor::CHUNK..size.min((number + 1) * predictor::CHUNK);
        if stored.predictor == Predictor::Same {
            return Ok(past.into_latest(spares));
        }
        let has_its_chunks = match &stored.data {
            ArrayData::Inline(_) => size <= predictor::CHUNK,
            ArrayData::Blocks(offsets) => offsets.len() == size.div_ceil(predictor::CHUNK),
        };
        if !has_its_chunks {
            return Err(self.malformed());
        }
        if let Predictor::Packed(prediction) = stored.predictor {
            let mut array = past.take_memory(size, spares);
            self.each_chunk(stored, |number, chunk| {
                packed::decode(prediction, chunk, past.kept, number, &mut array[span(number)])
                    .is_ok()
            })?;
            return Ok(array);
        }
        let mut array = spares.take(size);
        array.clear();
        let all = past.all();
        self.each_chunk(stored, |number, chunk| {
            let is_whole = chunk.len() == span(number).len();
            if is_whole {
                predictor::decode(stored.predictor, chunk, &all, &mut array);
            }
            is_whole
        })?;
        past.recycle(spares);
        Ok(array)
    }
}

impl<F: FnMut(u64) -> Result<Vec<u8>, Error>> Coder for Decoder<'_, F> {
    fn array(
        &mut self,
        part: Part,
        size: Option<usize>,
        past: Past<'_>,
        spares: &mut Spares,
    ) -> Result<Vec<u8>, Error> {
        let stored = self.arrays.get(place(part)).unwrap_or(&EMPTY);
        if let Predictor::Unknown(number) = stored.predictor {
            return Err(Error::unsupported(format_args!("predictor {number}")));
        }
        let has_its_past = stored.predictor.pasts().is_some_and(|count| count <= past.all().len());
        if !has_its_past || size.is_some_and(|size| size != stored.size as usize) {
            return Err(self.malformed());
        }
        let array = self.decode(stored, past, spares)?;
        if let Part::Lengths(_) = part {
            let total = numbers(&array).map(u64::from).sum();
            self.column_bytes_left =
                self.column_bytes_left.checked_sub(total).ok_or(too_large(self.offset))?;
        }
        if array.len() == stored.size as usize { Ok(array) } else { Err(self.malformed()) }
    }

    fn size_of(&self, part: Part) -> usize {
        self.arrays.get(place(part)).map_or(0, |array| array.size as usize)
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
    body: &Body,
    offset: u64,
    series: Series,
    shape: Shape,
    with_vertices: bool,
    read_data: impl FnMut(u64) -> Result<Vec<u8>, Error>,
) -> Result<Series, Error> {
    let total: u64 = body.arrays.iter().map(|array| u64::from(array.size)).sum();
    if body.records > limits::RECORDS || total > 2 * limits::COMMAND_BYTES {
        return Err(too_large(offset));
    }
    let mut decoder = Decoder {
        arrays: &body.arrays,
        read_data,
        offset,
        column_bytes_left: limits::COMMAND_BYTES,
    };
    // The arrays before the columns have at most one element for each record.
    let count = body.records as usize;
    let element_sizes: [usize; Body::LEADING_ARRAYS] = [4, 4, 4, 4, shape.record_size, 8, 4];
    let fits = |(array, element): (&Array, usize)| {
        let size = array.size as usize;
        size <= element * count && size.is_multiple_of(element)
    };
    if body.arrays.len() < Body::LEADING_ARRAYS || !body.arrays.iter().zip(element_sizes).all(fits)
    {
        return Err(decoder.malformed());
    }
    let next = Series {
        shape,
        count,
        has_vertices: with_vertices,
        distance: if body.is_key { 0 } else { series.distance + 1 },
        addresses_follow_records: body.addresses_follow_records,
        ..Series::default()
    };
    series.advance(next, &mut decoder)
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
        // A list that stops short cannot be in another order.
        let lists = [self.addresses.len() / 8, self.sizes.len() / 4];
        let are_whole = lists.iter().all(|&length| length == 0 || length == self.count);
        (are_whole && !places.contains(&usize::MAX)).then_some(places)
    }

    fn column(&self, source: Source, places: &[usize]) -> Option<Column> {
        if self.lengths[source].is_empty() {
            return Some(Column::default());
        }
        let starts = Starts::of(&self.lengths[source]);
        let stored = &self.bytes[source];
        let vertex_size = self.shape.vertex_size;
        let spans = places.iter().map(|&place| starts.span(place));
        let mut bytes = packing::zeroed(starts.total());
        bytes.clear();
        for span in spans.clone() {
            if source == Source::Vertices && !self.links.is_empty() {
                let slots = &self.slots[span.start / vertex_size..span.end / vertex_size];
                sharing::expand(stored, vertex_size, slots, &mut bytes);
            } else {
                bytes.extend_from_slice(&stored[span]);
            }
        }
        Column::new(spans.map(|span| span.len() as u32), bytes)
    }

    /// The latest command, in its own order again.
    pub fn to_command(&self, header: CommandHeader, with_vertices: bool) -> Option<Command> {
        let places = self.places()?;
        let size = self.shape.record_size;
        let mut batch =
            Batch { records: Vec::with_capacity(self.records.len()), columns: Arrays::default() };
        for &place in &places {
            batch.records.extend_from_slice(&self.records[place * size..][..size]);
        }
        for source in Source::ALL {
            if with_vertices || source != Source::Vertices {
                batch.columns[source] = self.column(source, &places)?;
            }
        }
        let addresses = self.addresses.as_chunks().0;
        let address = |position: usize| {
            let place = if self.addresses_follow_records { places[position] } else { position };
            Address(u64::from_le_bytes(addresses[place]))
        };
        let sizes = self.sizes.as_chunks().0;
        let size = |position: usize| u32::from_le_bytes(sizes[places[position]]);
        Some(Command {
            header,
            batch,
            addresses: (0..addresses.len()).map(address).collect(),
            sizes: (0..sizes.len()).map(size).collect(),
            unknown_templates: numbers(&self.unknown_templates).map(RecordIndex).collect(),
            kept: numbers(&self.kept).map(RecordIndex).collect(),
        })
    }
}
