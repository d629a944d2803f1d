//! Codes an array with the packed predictor, in one pass that also leaves it in the place of its oldest past.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use packing::{Malformed, Number, Prediction, Stream};

use super::arranged::Arranged;
use super::chunks::Chunks;
use super::predictor::CHUNK;

/// About this many bytes are gathered, packed and copied at a time, which stay in the cache.
const PIECE: usize = 12 << 10;

/// A prediction is tried on one sample for each so many bytes of an array.
const BYTES_FOR_A_SAMPLE: usize = 512 << 10;
const MAX_SAMPLES: usize = 32;
const SAMPLE: usize = 3 << 10;

/// This range of the pasts that a prediction uses. `oldest` is that range of the one after those in `kept`.
fn past_in<'a>(
    prediction: Prediction,
    kept: &'a [impl AsRef<[u8]>],
    oldest: &'a [u8],
    range: Range<usize>,
) -> packing::Past<'a> {
    std::array::from_fn(|age| match kept.get(age) {
        _ if age >= prediction.pasts.into() => &[],
        Some(past) => &past.as_ref()[range.clone()],
        None => oldest,
    })
}

/// Packs one range of an array on its own, whose bytes are `sample`.
pub fn pack_sample<'a>(
    prediction: Prediction,
    sample: &[u8],
    past: &[&[u8]],
    range: Range<usize>,
    buffer: &'a mut Vec<u8>,
) -> &'a [u8] {
    let mut stream = Stream::new(prediction);
    buffer.resize(stream.room_for(sample.len()), 0);
    let size = stream.pack(sample, past_in(prediction, past, &[], range), buffer);
    &buffer[..size]
}

/// The ways to predict elements of this size from so many pasts, cheapest first.
pub fn candidates(element_size: usize, are_positions: bool, pasts: usize) -> Vec<Prediction> {
    let mut numbers = vec![Number::Integer32];
    if are_positions && element_size.is_multiple_of(4) && rounds_to_nearest() {
        numbers.push(Number::Float32);
    }
    if are_positions && [2, 4, 6].contains(&element_size) {
        numbers.push(Number::Integer16);
    }
    let mut all = Vec::new();
    for pasts in 0..=pasts as u8 {
        for &number in numbers.iter().filter(|&&it| it != Number::Float32 || pasts > 1) {
            // Elements that are no whole numbers are taken several at a time.
            let size = (1..=4).map(|it| it * element_size).find(|it| it % number.size() == 0);
            let components = size.map_or(1, |size| size / number.size());
            let components = components.clamp(1, Prediction::MAX_COMPONENTS.into()) as u8;
            for uses_neighbour in [false, true] {
                all.push(Prediction { number, components, pasts, uses_neighbour });
            }
        }
    }
    all
}

/// A thread inherits its rounding mode, and a reader could not repeat predictions made in another.
fn rounds_to_nearest() -> bool {
    let tiny = std::hint::black_box(1e-20f32);
    1.0 + tiny == 1.0 && 1.0 - tiny == 1.0
}

pub struct Choice {
    pub prediction: Prediction,
    /// In the samples.
    pub bits_for_a_word: usize,
}

/// The candidate that packs samples of the array smallest.
pub fn choose(array: &Arranged<'_>, candidates: &[Prediction], past: &[&[u8]]) -> Option<Choice> {
    let count = (array.len() / BYTES_FOR_A_SAMPLE).clamp(2, MAX_SAMPLES);
    let mut sizes = vec![0; candidates.len()];
    let mut sampled = 0;
    let mut gathered = Vec::new();
    let mut packed = Vec::new();
    for index in 0..count {
        // An odd offset keeps the samples from all meeting the same part of a regular mesh.
        let stretch = array.len() / count;
        let start = (index * stretch + index * 40_503 % stretch.max(1)) / 4 * 4;
        let start = start.min(array.len().saturating_sub(SAMPLE) / 4 * 4);
        let range = start..array.len().min(start + SAMPLE);
        let sample = array.read(range.clone(), &mut gathered);
        sampled += sample.len();
        for (size, &candidate) in sizes.iter_mut().zip(candidates) {
            *size += pack_sample(candidate, sample, past, range.clone(), &mut packed).len();
        }
    }
    let (size, &prediction) = sizes.into_iter().zip(candidates).min_by_key(|&(size, _)| size)?;
    Some(Choice { prediction, bits_for_a_word: (32 * size).checked_div(sampled)? })
}

fn in_array(number: usize, piece: &Range<usize>) -> Range<usize> {
    number * CHUNK + piece.start..number * CHUNK + piece.end
}

pub struct Packed<'a> {
    prediction: Prediction,
    array: &'a Arranged<'a>,
    kept: &'a [Vec<u8>],
    /// Each holds the oldest past until it is coded, and then the array.
    chunks: Vec<Mutex<&'a mut [u8]>>,
}

impl<'a> Packed<'a> {
    /// `memory` holds the past after those in `kept`, if the prediction needs it. It is empty if the array is
    /// not to be left there.
    pub fn new(
        prediction: Prediction,
        array: &'a Arranged<'a>,
        kept: &'a [Vec<u8>],
        memory: &'a mut [u8],
    ) -> Self {
        Self { prediction, array, kept, chunks: memory.chunks_mut(CHUNK).map(Mutex::new).collect() }
    }
}

impl Chunks for Packed<'_> {
    const ARE_PACKED: bool = true;

    fn count(&self) -> usize {
        self.array.len().div_ceil(CHUNK)
    }

    fn code<'a>(&'a self, number: usize, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        let chunk = self.chunks.get(number);
        let mut chunk = chunk.map(|it| it.lock().unwrap_or_else(PoisonError::into_inner));
        let chunk_size = CHUNK.min(self.array.len() - number * CHUNK);
        let mut stream = Stream::new(self.prediction);
        buffer.resize(buffer.len().max(stream.room_for(chunk_size)), 0);
        let mut gathered = Vec::new();
        let mut size = 0;
        let unit = stream.unit();
        let mut start = 0;
        while start < chunk_size {
            let length =
                self.array.best_length(number * CHUNK + start, unit, PIECE.next_multiple_of(unit));
            let piece = start..chunk_size.min(start + length);
            start = piece.end;
            let range = in_array(number, &piece);
            let bytes = self.array.read(range.clone(), &mut gathered);
            let oldest = chunk.as_ref().map_or(&[][..], |chunk| &chunk[piece.clone()]);
            let past = past_in(self.prediction, self.kept, oldest, range);
            size += stream.pack(bytes, past, &mut buffer[size..]);
            if let Some(chunk) = &mut chunk {
                chunk[piece].copy_from_slice(bytes);
            }
        }
        &buffer[..size]
    }
}

/// Unpacks a chunk into `chunk`, which holds that of the past after those in `kept`.
pub fn decode(
    prediction: Prediction,
    mut packed: &[u8],
    kept: &[Vec<u8>],
    number: usize,
    chunk: &mut [u8],
) -> Result<(), Malformed> {
    let mut stream = Stream::new(prediction);
    let mut bytes = Vec::new();
    let step = PIECE.next_multiple_of(stream.unit());
    for start in (0..chunk.len()).step_by(step) {
        let piece = start..chunk.len().min(start + step);
        bytes.resize(piece.len(), 0);
        let past = past_in(prediction, kept, &chunk[piece.clone()], in_array(number, &piece));
        stream.unpack(&mut packed, past, &mut bytes)?;
        chunk[piece].copy_from_slice(&bytes);
    }
    if packed.is_empty() { Ok(()) } else { Err(Malformed) }
}
