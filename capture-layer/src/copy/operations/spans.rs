//! Parts of an array that one workgroup copies. They are the records of the passes for an ordinary BLAS.

use std::ops::Range;

use cluster::Strided;
use serde::{Deserialize, Serialize};

use crate::copy::units::halves;

/// A long array is cut into spans of at least this many elements, and into at most this many spans.
const SPAN_ELEMENTS: u32 = 2048;
const SPANS_OF_ONE_ARRAY: u32 = 4096;

/// An address, a stride, an element size and a count.
type ArrayWords = [u32; 5];

/// The array to copy, and zeros. Or else a span that *gathers*: indices, and the vertices that they may
/// name. What is copied then is the vertex of each index.
pub type Span = [ArrayWords; 2];

fn words(array: &Strided, elements: Range<u32>) -> ArrayWords {
    let [low, high] = halves(array.element(elements.start as usize).start);
    [low, high, array.stride, array.element_size, elements.len() as u32]
}

/// One of the records that the passes went through, and the array behind it.
#[derive(Clone, Copy)]
pub struct Copied<'a> {
    pub record: &'a [u8],
    pub array: &'a [u8],
    /// For a span that gathers, how many of its vertices come before the first outside every live buffer.
    pub readable: u32,
}

/// The spans of one array.
#[derive(Clone, Serialize, Deserialize)]
pub struct SpanRange {
    /// Among all spans of the command.
    positions: Range<usize>,
    /// The elements of each but the last.
    pub step: u32,
}

impl SpanRange {
    /// What was copied for these. It is less if the block is damaged.
    pub fn of<'a, 'b>(&self, all: &'b [Copied<'a>]) -> &'b [Copied<'a>] {
        all.get(self.positions.clone()).unwrap_or_default()
    }

    /// The array, up to its first element that could not be read.
    pub fn joined(&self, all: &[Copied<'_>], element_size: u32) -> Vec<u8> {
        let mut bytes = Vec::new();
        for span in self.of(all) {
            bytes.extend_from_slice(span.array);
            if span.array.len() < self.step as usize * element_size as usize {
                break;
            }
        }
        bytes
    }
}

#[derive(Default)]
pub struct Spans {
    pub all: Vec<Span>,
    /// What they will copy.
    pub bytes: u64,
}

impl Spans {
    pub fn copy(&mut self, array: &Strided) -> SpanRange {
        self.bytes += array.count() as u64 * u64::from(array.element_size);
        self.cut(array, ArrayWords::default())
    }

    pub fn gather(&mut self, indices: &Strided, vertices: &Strided) -> SpanRange {
        self.bytes += indices.count() as u64 * u64::from(vertices.element_size);
        self.cut(indices, words(vertices, 0..vertices.count() as u32))
    }

    fn cut(&mut self, array: &Strided, vertices: ArrayWords) -> SpanRange {
        let count = array.count() as u32;
        let step = SPAN_ELEMENTS.max(count.div_ceil(SPANS_OF_ONE_ARRAY));
        let start = self.all.len();
        for first in (0..count).step_by(step as usize) {
            self.all.push([words(array, first..first + step.min(count - first)), vertices]);
        }
        SpanRange { positions: start..self.all.len(), step }
    }
}
