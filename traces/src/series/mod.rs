//! Codes a command against the like commands of earlier frames, which are its *series*.
//!
//! A series keeps its records in an order of its own, in which each stays where it was. Every array is
//! then predicted from the same array before it. Writing and reading go through one function,
//! [`Series::next`], so that they cannot disagree on the order of the arrays or on what predicts them.

mod decoder;
mod encoder;
mod matching;
mod predictor;
mod sharing;

use std::borrow::Cow;
use std::ops::Range;

use cluster::{Arrays, Input, Source};
pub use decoder::decode;
pub use encoder::encode;

use crate::Error;

/// Stands for a record without a counterpart.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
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
trait Coder {
    /// `size` is what the array's size has to be, where that is known. `past` has the same array in
    /// earlier commands, latest first and of that size.
    fn array(&mut self, part: Part, size: Option<usize>, past: &[&[u8]]) -> Result<Vec<u8>, Error>;

    /// Leaves the next array out.
    fn skip(&mut self);

    fn malformed(&self) -> Error;
}

/// What the arrays of a command are laid out by.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape {
    record_size: usize,
    /// 0 for a command without positions.
    vertex_size: usize,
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
    count: usize,
    order: Vec<u8>,
    kept: Vec<u8>,
    unknown_templates: Vec<u8>,
    records: Vec<u8>,
    addresses: Vec<u8>,
    addresses_follow_records: bool,
    sizes: Vec<u8>,
    lengths: Arrays<Vec<u8>>,
    /// For the vertices, the pool.
    bytes: Arrays<Vec<u8>>,
    links: Vec<u8>,
    slots: Vec<u32>,
    /// The two pools before, laid out like the latest.
    older_pools: Vec<Vec<u8>>,
    /// Memory for the next pool, which would otherwise be faulted in afresh each frame.
    spare: Vec<u8>,
}

fn numbers(bytes: &[u8]) -> impl ExactSizeIterator<Item = u32> + Clone {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word))
}

/// Where each record's bytes start in a column, and then its end.
fn starts(lengths: &[u8]) -> Vec<usize> {
    let add = |total: &mut usize, length: u32| {
        *total += length as usize;
        Some(*total)
    };
    std::iter::once(0).chain(numbers(lengths).scan(0, add)).collect()
}

/// A column's record. A column without lengths has none.
fn span(starts: &[usize], record: usize) -> Range<usize> {
    starts.get(record..record + 2).map_or(0..0, |both| both[0]..both[1])
}

/// Says where the bytes of a new array were in an old one, as `(new, old, length)`.
#[derive(Default)]
struct Moves(Vec<(usize, usize, usize)>);

impl Moves {
    fn add(&mut self, new: Range<usize>, old: Range<usize>) {
        let length = new.len().min(old.len());
        match self.0.last_mut() {
            Some((to, from, run)) if (*to + *run, *from + *run) == (new.start, old.start) => {
                *run += length
            }
            _ if length > 0 => self.0.push((new.start, old.start, length)),
            _ => {}
        }
    }

    /// The old array in the new layout, with 0 for all that it lacks.
    fn apply<'a>(&self, old: Cow<'a, [u8]>, size: usize) -> Cow<'a, [u8]> {
        if self.0 == [(0, 0, size)] && old.len() == size {
            return old;
        }
        let mut new = vec![0; size];
        for &(to, from, length) in &self.0 {
            let length = length.min(old.len().saturating_sub(from)).min(size.saturating_sub(to));
            if length > 0 {
                new[to..][..length].copy_from_slice(&old[from..][..length]);
            }
        }
        new.into()
    }

    /// The stretches of the new array that were nowhere in the old one.
    fn holes(&self, size: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.0.iter().map(|(to, _, length)| to + length));
        starts.zip(self.0.iter().map(|it| it.0).chain([size])).map(|(start, end)| start..end)
    }
}

/// Each record that has a counterpart in the previous command, with that one.
struct Pairs(Vec<(usize, usize)>);

impl Pairs {
    fn moves(
        &self,
        new: impl Fn(usize) -> Range<usize>,
        old: impl Fn(usize) -> Range<usize>,
    ) -> Moves {
        let mut moves = Moves::default();
        self.0.iter().for_each(|&(record, from)| moves.add(new(record), old(from)));
        moves
    }

    fn of_elements(&self, size: usize) -> Moves {
        let element = |record: usize| record * size..(record + 1) * size;
        self.moves(element, element)
    }
}

/// Codes one array against its predecessor, if there is one.
fn against(
    coder: &mut impl Coder,
    part: Part,
    size: usize,
    old: &[u8],
    moves: impl FnOnce() -> Moves,
) -> Result<Vec<u8>, Error> {
    let past = (size > 0 && !old.is_empty()).then(|| moves().apply(old.into(), size));
    coder.array(part, Some(size), past.as_deref().as_slice())
}

impl Series {
    pub fn memory(&self) -> usize {
        let arrays =
            [&self.order, &self.records, &self.addresses, &self.sizes, &self.links, &self.spare];
        let all =
            arrays.into_iter().chain(&self.lengths.0).chain(&self.bytes.0).chain(&self.older_pools);
        all.map(Vec::capacity).sum::<usize>() + 4 * self.slots.capacity()
    }

    /// Goes on from `self`, which is empty before a key. `sizes` gives the size of an array whose size
    /// follows from nothing else. `next` comes with all that is not an array.
    fn next(
        mut self,
        mut next: Self,
        coder: &mut impl Coder,
        size_of: impl Fn(Part) -> usize,
    ) -> Result<Self, Error> {
        let count = next.count;
        next.order = coder.array(Part::Order, None, &[])?;
        let from = coder.array(Part::From, None, &[])?;
        next.kept = coder.array(Part::Kept, None, &[])?;
        next.unknown_templates = coder.array(Part::UnknownTemplates, None, &[])?;
        let has_all = |list: &[u8]| list.is_empty() || list.len() == 4 * count;
        if !has_all(&next.order)
            || !has_all(&from)
            || Source::ALL.iter().any(|&it| ![0, 4 * count].contains(&size_of(Part::Lengths(it))))
        {
            return Err(coder.malformed());
        }
        let pairs = Pairs(match from.is_empty() {
            true => (0..count.min(self.count)).map(|record| (record, record)).collect(),
            false => numbers(&from)
                .map(|it| it as usize)
                .enumerate()
                .filter(|it| it.1 < self.count)
                .collect(),
        });

        let record_size = next.shape.record_size;
        next.records = against(coder, Part::Records, count * record_size, &self.records, || {
            pairs.of_elements(record_size)
        })?;
        let (size, follow) = (size_of(Part::Addresses), next.addresses_follow_records);
        let in_place = |size| Moves(vec![(0, 0, size)]);
        next.addresses = against(coder, Part::Addresses, size, &self.addresses, || {
            if follow { pairs.of_elements(8) } else { in_place(size) }
        })?;
        next.sizes = against(coder, Part::Sizes, size_of(Part::Sizes), &self.sizes, || {
            pairs.of_elements(4)
        })?;

        for source in Source::ALL {
            let part = Part::Lengths(source);
            next.lengths[source] =
                against(coder, part, size_of(part), &self.lengths[source], || {
                    pairs.of_elements(4)
                })?;
            let (new, old) = (starts(&next.lengths[source]), starts(&self.lengths[source]));
            if new[new.len() - 1] as u64 > crate::limits::COMMAND_BYTES {
                return Err(coder.malformed());
            }
            if source != Source::Vertices {
                let moves = || pairs.moves(|it| span(&new, it), |it| span(&old, it));
                next.bytes[source] = against(
                    coder,
                    Part::Bytes(source),
                    new[new.len() - 1],
                    &self.bytes[source],
                    moves,
                )?;
            } else if next.has_vertices {
                self.next_vertices(&mut next, coder, &pairs, [&new, &old], size_of(Part::Links))?;
            } else {
                coder.skip();
                coder.skip();
            }
        }
        Ok(next)
    }

    fn next_vertices(
        &mut self,
        next: &mut Self,
        coder: &mut impl Coder,
        pairs: &Pairs,
        [new, old]: [&[usize]; 2],
        links_size: usize,
    ) -> Result<(), Error> {
        let (size, total) = (next.shape.vertex_size, new[new.len() - 1]);
        if links_size > 0
            && (size == 0
                || links_size / 4 * size != total
                || new.iter().any(|start| start % size != 0))
        {
            return Err(coder.malformed());
        }
        let links = Some(&self.links[..]).filter(|links| links.len() == links_size);
        next.links = coder.array(Part::Links, Some(links_size), links.as_slice())?;
        let by_record = pairs.moves(|it| span(new, it), |it| span(old, it));
        let latest = std::mem::take(&mut self.bytes[Source::Vertices]);

        let (moves, pool_size) = if next.links.is_empty() && self.links.is_empty() {
            (by_record, total)
        } else if next.links == self.links && by_record.0 == [(0, 0, total)] {
            next.slots = std::mem::take(&mut self.slots);
            (Moves(vec![(0, 0, latest.len())]), latest.len())
        } else {
            let pooled;
            (next.slots, pooled) = sharing::slots(&next.links).ok_or_else(|| coder.malformed())?;
            (
                self.moves_of_pool(next, &by_record),
                if next.links.is_empty() { total } else { pooled * size },
            )
        };

        let pools = std::iter::once(latest)
            .chain(std::mem::take(&mut self.older_pools))
            .filter(|it| !it.is_empty());
        let mut pools: Vec<_> =
            pools.map(|pool| moves.apply(pool.into(), pool_size).into_owned()).collect();
        let past: Vec<_> = pools.iter().map(Vec::as_slice).collect();
        let pool = coder.array(Part::Bytes(Source::Vertices), Some(pool_size), &past)?;
        next.spare = pools.drain(pools.len().min(2)..).next().unwrap_or_default();
        // A new vertex is taken to have always been where it is.
        for hole in moves.holes(pool_size) {
            pools
                .iter_mut()
                .for_each(|older| older[hole.clone()].copy_from_slice(&pool[hole.clone()]));
        }
        (next.bytes[Source::Vertices], next.older_pools) = (pool, pools);
        Ok(())
    }

    /// A vertex of the new pool goes on from the one that its first use had in the previous command.
    fn moves_of_pool(&self, next: &Self, by_record: &Moves) -> Moves {
        let (size, mut moves) = (next.shape.vertex_size, Moves::default());
        let bytes = |series: &Self, vertex: usize| {
            let slot = series.slots.get(vertex).map_or(vertex, |&slot| slot as usize);
            slot * size..(slot + 1) * size
        };
        let is_first_use = |vertex: usize| {
            next.links.get(4 * vertex..4 * vertex + 4).is_none_or(|link| link == [0; 4])
        };
        for &(to, from, length) in
            by_record.0.iter().filter(|(to, from, _)| to % size == 0 && from % size == 0)
        {
            let uses = (to / size..).zip(from / size..).take(length / size);
            uses.filter(|it| is_first_use(it.0))
                .for_each(|(new, old)| moves.add(bytes(next, new), bytes(self, old)));
        }
        moves
    }
}
