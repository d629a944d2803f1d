//! What a series remembers, and the one walk over a body's arrays that writing and reading share.

use std::mem::take;

use cluster::{Arrays, Input, Source};

use super::moves::{Counterparts, Move, Moves, numbers, total};
use super::past::Past;
use super::sharing;
use super::spares::Spares;
use crate::error::Error;
use crate::format::limits;

/// One of the arrays of a body. docs/trace-format-bodies.md says what each holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Order,
    From,
    Kept,
    UnknownTemplates,
    Records,
    Addresses,
    Sizes,
    Lengths(Source),
    /// Just before the bytes of the vertices.
    Links,
    Bytes(Source),
}

/// Gives the arrays of a command, by writing or by reading them.
pub trait Coder {
    /// `size` is what the array's size has to be, where that is known.
    fn array(
        &mut self,
        part: Part,
        size: Option<usize>,
        past: Past<'_>,
        spares: &mut Spares,
    ) -> Result<Vec<u8>, Error>;

    /// The size of an array whose size follows from nothing else.
    fn size_of(&self, part: Part) -> usize;

    fn malformed(&self) -> Error;
}

/// What the arrays of a command are laid out by.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape {
    pub(super) record_size: usize,
    /// 0 for a command without positions.
    pub(super) vertex_size: usize,
}

impl Shape {
    pub fn of(input: &Input) -> Self {
        let vertex_size = input.vertex_format().map_or(0, |format| format.position_size() as usize);
        Self { record_size: input.operation.record_layout().size, vertex_size }
    }
}

/// The latest command of a series, in the order of the series.
#[derive(Default)]
pub struct Series {
    pub shape: Shape,
    /// How many commands there have been since the last key.
    pub distance: usize,
    pub has_vertices: bool,
    pub(super) count: usize,
    pub(super) order: Vec<u8>,
    pub(super) kept: Vec<u8>,
    pub(super) unknown_templates: Vec<u8>,
    pub(super) records: Vec<u8>,
    pub(super) addresses: Vec<u8>,
    pub(super) addresses_follow_records: bool,
    pub(super) sizes: Vec<u8>,
    pub(super) lengths: Arrays<Vec<u8>>,
    /// For the vertices, the pool. A writer may have forgotten the references, and then does without their past.
    pub(super) bytes: Arrays<Vec<u8>>,
    pub(super) links: Vec<u8>,
    pub(super) slots: Vec<u32>,
    /// The two pools before, laid out like the latest.
    pub(super) older_pools: Vec<Vec<u8>>,
    pub(super) spares: Spares,
}

/// Codes one array against its predecessor, if there is one.
fn code_against(
    coder: &mut impl Coder,
    part: Part,
    size: usize,
    old: &mut Vec<u8>,
    moves: impl FnOnce() -> Moves,
    spares: &mut Spares,
) -> Result<Vec<u8>, Error> {
    let oldest = (size > 0 && !old.is_empty()).then(|| moves().apply(take(old), size, spares));
    coder.array(part, Some(size), Past { kept: &[], oldest }, spares)
}

impl Series {
    pub fn memory(&self) -> usize {
        let arrays = [&self.order, &self.records, &self.addresses, &self.sizes, &self.links];
        let all =
            arrays.into_iter().chain(&self.lengths.0).chain(&self.bytes.0).chain(&self.older_pools);
        all.map(Vec::capacity).sum::<usize>() + 4 * self.slots.capacity() + self.spares.memory()
    }

    /// A series that is ready for a key, and has the memory of this one.
    pub fn emptied(self) -> Self {
        let mut spares = self.spares;
        let arrays = [self.order, self.records, self.addresses, self.sizes, self.links];
        for array in arrays.into_iter().chain(self.bytes.0).chain(self.older_pools) {
            spares.put(array);
        }
        Self { spares, ..Self::default() }
    }

    pub(super) fn forget_older_pools(&mut self) {
        self.older_pools.drain(..).for_each(|pool| self.spares.put(pool));
    }

    /// Goes on from `self`, which is empty before a key. `next` comes with all that is not an array.
    pub(super) fn advance(mut self, mut next: Self, coder: &mut impl Coder) -> Result<Self, Error> {
        let count = next.count;
        let mut spares = take(&mut self.spares);
        let spares = &mut spares;
        spares.put(take(&mut self.order));
        next.order = coder.array(Part::Order, None, Past::default(), spares)?;
        let from = coder.array(Part::From, None, Past::default(), spares)?;
        next.kept = coder.array(Part::Kept, None, Past::default(), spares)?;
        next.unknown_templates =
            coder.array(Part::UnknownTemplates, None, Past::default(), spares)?;
        let lengths = Source::ALL.map(|source| coder.size_of(Part::Lengths(source)));
        let mut word_lists = [next.order.len(), from.len()].into_iter().chain(lengths);
        if word_lists.any(|size| size != 0 && size != 4 * count) {
            return Err(coder.malformed());
        }
        let counterparts = Counterparts::new(&from, count, self.count);
        spares.put(from);

        let record_size = next.shape.record_size;
        let moves = || counterparts.moves_of_elements(record_size);
        next.records = code_against(
            coder,
            Part::Records,
            count * record_size,
            &mut self.records,
            moves,
            spares,
        )?;

        let size = coder.size_of(Part::Addresses);
        let moves = || match next.addresses_follow_records {
            true => counterparts.moves_of_elements(8),
            false => Moves::in_place(size),
        };
        next.addresses =
            code_against(coder, Part::Addresses, size, &mut self.addresses, moves, spares)?;

        let size = coder.size_of(Part::Sizes);
        let moves_of_words = || counterparts.moves_of_elements(4);
        next.sizes =
            code_against(coder, Part::Sizes, size, &mut self.sizes, moves_of_words, spares)?;

        for (source, size) in Source::ALL.into_iter().zip(lengths) {
            let mut old_lengths = self.lengths[source].clone();
            let part = Part::Lengths(source);
            next.lengths[source] =
                code_against(coder, part, size, &mut old_lengths, moves_of_words, spares)?;
            let size = total(&next.lengths[source]);
            if size as u64 > limits::COMMAND_BYTES {
                return Err(coder.malformed());
            }
            let moves =
                || counterparts.moves_of_column(&next.lengths[source], &self.lengths[source]);
            if source != Source::Vertices {
                let old = &mut self.bytes[source];
                next.bytes[source] =
                    code_against(coder, Part::Bytes(source), size, old, moves, spares)?;
            } else if next.has_vertices {
                let by_record = moves();
                self.advance_vertices(&mut next, coder, by_record, spares)?;
            }
        }
        next.spares = take(spares);
        Ok(next)
    }

    /// `by_record` are the moves of the vertex column, as if no vertex were shared.
    fn advance_vertices(
        &mut self,
        next: &mut Self,
        coder: &mut impl Coder,
        by_record: Moves,
        spares: &mut Spares,
    ) -> Result<(), Error> {
        let vertex_size = next.shape.vertex_size;
        let lengths = &next.lengths[Source::Vertices];
        let total = total(lengths);
        let links_size = coder.size_of(Part::Links);
        let has_a_link_for_each_vertex = vertex_size > 0
            && links_size.is_multiple_of(4)
            && links_size / 4 * vertex_size == total
            && numbers(lengths).all(|length| length.is_multiple_of(vertex_size as u32));
        if links_size > 0 && !has_a_link_for_each_vertex {
            return Err(coder.malformed());
        }
        let kept =
            if self.links.len() == links_size { std::slice::from_ref(&self.links) } else { &[] };
        next.links =
            coder.array(Part::Links, Some(links_size), Past { kept, oldest: None }, spares)?;
        let latest = take(&mut self.bytes[Source::Vertices]);

        let moves;
        let pool_size;
        if next.links.is_empty() && self.links.is_empty() {
            moves = by_record;
            pool_size = total;
        } else if next.links == self.links && by_record == Moves::in_place(total) {
            next.slots = take(&mut self.slots);
            moves = Moves::in_place(latest.len());
            pool_size = latest.len();
        } else {
            let (slots, pooled) = sharing::slots(&next.links).ok_or_else(|| coder.malformed())?;
            next.slots = slots;
            moves = self.moves_of_pool(next, &by_record);
            pool_size = if next.links.is_empty() { total } else { pooled * vertex_size };
        }

        spares.put(take(&mut self.links));

        let mut pools: Vec<_> = std::iter::once(latest)
            .chain(take(&mut self.older_pools))
            .filter(|pool| !pool.is_empty())
            .map(|pool| moves.apply(pool, pool_size, spares))
            .collect();
        let oldest = if pools.len() > 2 { pools.pop() } else { None };
        let past = Past { kept: &pools, oldest };
        let pool = coder.array(Part::Bytes(Source::Vertices), Some(pool_size), past, spares)?;
        // A new vertex is taken to have always been where it is.
        for hole in moves.holes(pool_size) {
            for older in &mut pools {
                older[hole.clone()].copy_from_slice(&pool[hole.clone()]);
            }
        }
        next.bytes[Source::Vertices] = pool;
        next.older_pools = pools;
        Ok(())
    }

    /// A vertex of the new pool goes on from the one that its first use had in the previous command.
    fn moves_of_pool(&self, next: &Self, by_record: &Moves) -> Moves {
        let size = next.shape.vertex_size;
        let bytes_in_pool = |series: &Self, vertex: usize| {
            let slot = series.slots.get(vertex).map_or(vertex, |&slot| slot as usize);
            slot * size..(slot + 1) * size
        };
        let is_first_use = |vertex: usize| {
            next.links.get(4 * vertex..4 * vertex + 4).is_none_or(|link| link == [0; 4])
        };
        let mut moves = Moves::default();
        for &Move { new, old, length } in &by_record.0 {
            if new % size != 0 || old % size != 0 {
                continue;
            }
            for (vertex, counterpart) in (new / size..).zip(old / size..).take(length / size) {
                if is_first_use(vertex) {
                    moves.add(bytes_in_pool(next, vertex), bytes_in_pool(self, counterpart));
                }
            }
        }
        moves
    }
}
