//! Chooses how each array of a command is coded, and writes it.

use std::io;
use std::ops::Range;

use cluster::Source;
use packing::Prediction;

use super::arranged::Arranged;
use super::chunks::{ChunkStore, Chunks};
use super::packed::{self, Packed};
use super::past::Past;
use super::predictor;
use super::spares::Spares;
use super::state::{Coder, Part, Shape};
use crate::error::Error;
use crate::format::body::{Array, ArrayData, Predictor};

/// Shorter arrays stay inside their body, where they compress with their neighbours.
const INLINE_SIZE: usize = 256;
/// zstd takes no time worth saving for a shorter array.
const PACKED_SIZE: usize = 2 << 10;
/// The most vertex data on which packing is tried against zstd.
const TRIAL_SIZE: usize = 48 << 10;

/// What a writer saves first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    Size,
    Time,
}

pub struct ArrayEncoder<'a, S> {
    /// Those still to be written.
    pub waiting: Vec<(Part, Arranged<'a>)>,
    pub shape: Shape,
    pub priority: Priority,
    /// References that their past does not predict need not be kept as the past of the next.
    pub may_forget_references: bool,
    pub written: Vec<Array>,
    pub blocks: &'a mut S,
}

struct Predicted<'a> {
    predictor: Predictor,
    array: &'a [u8],
    past: &'a [&'a [u8]],
}

impl Chunks for Predicted<'_> {
    const ARE_PACKED: bool = false;

    fn count(&self) -> usize {
        self.array.len().div_ceil(predictor::CHUNK)
    }

    fn code<'a>(&'a self, number: usize, buffer: &'a mut Vec<u8>) -> &'a [u8] {
        predictor::encode(self.predictor, self.array, self.past, number * predictor::CHUNK, buffer)
    }
}

/// At most `length` bytes from the middle of an array.
fn middle(size: usize, length: usize) -> Range<usize> {
    let start = size.saturating_sub(length) / 8 * 4;
    start..size.min(start + length)
}

impl<S: ChunkStore> ArrayEncoder<'_, S> {
    /// The bytes from a number to the one that is most like it. `None` for data of no one kind.
    fn element_size(&self, part: Part) -> Option<usize> {
        match part {
            Part::Records => Some(self.shape.record_size),
            Part::Addresses | Part::Bytes(Source::References) => Some(8),
            Part::Bytes(Source::Vertices) => Some(self.shape.vertex_size),
            Part::Bytes(_) => None,
            Part::Links | Part::Sizes | Part::Lengths(_) => Some(0),
            Part::Order | Part::From | Part::Kept | Part::UnknownTemplates => Some(4),
        }
    }

    /// The predictor that prepares an array for zstd.
    fn choose_for_zstd(&self, part: Part, array: &[u8], past: &[&[u8]]) -> Predictor {
        let alone = match self.element_size(part) {
            Some(size) if array.len() > INLINE_SIZE => {
                Predictor::Lag((if size.is_multiple_of(4) { size / 4 } else { size / 2 }) as u8)
            }
            _ => Predictor::Plain,
        };
        predictor::choose(array, alone, past)
    }

    /// `None` if the array is better left to zstd.
    fn choose_packing(
        &mut self,
        part: Part,
        array: &Arranged<'_>,
        past: &[&[u8]],
    ) -> io::Result<Option<Prediction>> {
        let are_positions = part == Part::Bytes(Source::Vertices);
        let may_pack = match self.priority {
            Priority::Time => array.len() >= PACKED_SIZE,
            Priority::Size => are_positions && array.len() >= TRIAL_SIZE,
        };
        if !may_pack {
            return Ok(None);
        }
        let element_size = self.element_size(part);
        let candidates = packed::candidates(element_size.unwrap_or(4), are_positions, past.len());
        let Some(choice) = packed::choose(array, &candidates, past) else { return Ok(None) };
        let is_better = match element_size {
            _ if are_positions => self.packing_wins_trial(choice.prediction, array, past)?,
            Some(_) => true,
            // Indices and the like have repeats, which only zstd finds.
            None => choice.prediction.pasts > 0 && choice.bits_for_a_word < 6,
        };
        Ok(is_better.then_some(choice.prediction))
    }

    /// Packing does not see that vertices repeat, as those of instances or of a regular grid do.
    fn packing_wins_trial(
        &mut self,
        prediction: Prediction,
        array: &Arranged<'_>,
        past: &[&[u8]],
    ) -> io::Result<bool> {
        let range = match self.priority {
            Priority::Time => {
                middle(array.len(), TRIAL_SIZE.min(array.len() / 16).max(PACKED_SIZE))
            }
            Priority::Size => middle(array.len(), predictor::CHUNK.min(array.len() / 4)),
        };
        let mut gathered = Vec::new();
        let mut buffer = Vec::new();
        let sample = array.read(range.clone(), &mut gathered);
        let packed = packed::pack_sample(prediction, sample, past, range.clone(), &mut buffer);
        if self.priority == Priority::Time {
            return Ok(2 * packed.len() < 3 * self.blocks.compressed_size(sample)?);
        }
        let packed_size = self.blocks.compressed_size(packed)?;
        let past: Vec<_> = past.iter().map(|past| &past[range.clone()]).collect();
        // With `Same`, the sample says nothing of the part that has changed.
        let predictor = self.choose_for_zstd(Part::Bytes(Source::Vertices), sample, &past);
        let planes = predictor::encode(predictor, sample, &past, 0, &mut buffer);
        Ok(predictor != Predictor::Same && packed_size < self.blocks.compressed_size(planes)?)
    }

    fn note(&mut self, size: usize, predictor: Predictor, data: ArrayData) {
        self.written.push(Array { size: size as u32, predictor, data });
    }

    fn write_for_zstd(&mut self, part: Part, array: &[u8], past: &[&[u8]]) -> io::Result<()> {
        let predictor = self.choose_for_zstd(part, array, past);
        let chunks = Predicted { predictor, array, past };
        let data = match array.len() {
            ..=INLINE_SIZE => ArrayData::Inline(chunks.code(0, &mut Vec::new()).to_vec()),
            _ => ArrayData::Blocks(self.blocks.store(&chunks)?),
        };
        self.note(array.len(), predictor, data);
        Ok(())
    }
}

impl<S: ChunkStore> Coder for ArrayEncoder<'_, S> {
    fn array(
        &mut self,
        part: Part,
        _: Option<usize>,
        mut past: Past<'_>,
        spares: &mut Spares,
    ) -> Result<Vec<u8>, Error> {
        let at = self.waiting.iter().position(|(waiting, _)| *waiting == part);
        let (_, array) = self.waiting.swap_remove(at.ok_or_else(|| self.malformed())?);
        let size = array.len();
        if size > 0 && past.all().first().is_some_and(|latest| array.equals(latest)) {
            self.note(size, Predictor::Same, ArrayData::Inline(Vec::new()));
            array.recycle(spares);
            return Ok(past.into_latest(spares));
        }
        if let Some(prediction) = self.choose_packing(part, &array, &past.all())? {
            let is_forgotten = self.may_forget_references
                && part == Part::Bytes(Source::References)
                && prediction.pasts == 0;
            let mut memory = if is_forgotten { Vec::new() } else { past.take_memory(size, spares) };
            let offsets =
                self.blocks.store(&Packed::new(prediction, &array, past.kept, &mut memory))?;
            self.note(size, Predictor::Packed(prediction), ArrayData::Blocks(offsets));
            array.recycle(spares);
            past.recycle(spares);
            return Ok(memory);
        }
        let array = array.into_vec(spares);
        self.write_for_zstd(part, &array, &past.all())?;
        past.recycle(spares);
        Ok(array)
    }

    fn size_of(&self, part: Part) -> usize {
        let found = self.waiting.iter().find(|(waiting, _)| *waiting == part);
        found.map_or(0, |(_, array)| array.len())
    }

    fn malformed(&self) -> Error {
        io::Error::other("a command's arrays do not agree with each other").into()
    }
}
