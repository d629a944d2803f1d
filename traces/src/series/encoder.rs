//! The writing side of a series: puts a command's arrays in its order.

use std::io;

use cluster::{Mode, Source};

use super::arranged::Arranged;
use super::array_encoder::{ArrayEncoder, Priority};
use super::chunks::ChunkStore;
use super::matching::{self, Matching};
use super::sharing;
use super::state::{Part, Series, Shape};
use super::view::{ColumnView, CommandView};
use crate::error::Error;
use crate::format::body::Body;
use crate::format::limits;

/// References that are chosen anew in each frame are kept only this often, to see whether they still are.
/// Unchanged ones cost nothing meanwhile, since equal data is stored once.
const KEEP_REFERENCES_EVERY: usize = 8;

/// For each record of the series, its position in the command.
#[derive(Clone, Copy)]
struct Positions<'a> {
    /// Empty if the two orders are the same.
    order: &'a [u32],
    count: usize,
}

impl Positions<'_> {
    fn iter(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count).map(move |at| self.order.get(at).map_or(at, |&it| it as usize))
    }

    /// A list with an element for each record. It may stop short if the orders are the same.
    fn arrange<T, const SIZE: usize>(
        self,
        list: &[T],
        to_bytes: impl Fn(&T) -> [u8; SIZE],
    ) -> Arranged<'static> {
        let elements: Vec<_> = if self.order.is_empty() || list.is_empty() {
            list.iter().take(self.count).map(to_bytes).collect()
        } else {
            self.order.iter().map(|&it| to_bytes(&list[it as usize])).collect()
        };
        Arranged::in_order(elements.into_flattened())
    }

    fn records(self, records: &[u8], size: usize) -> Arranged<'_> {
        /// A common size is compiled on its own, so that a record is copied without a call.
        fn of_size<const SIZE: usize>(positions: Positions<'_>, all: &[u8]) -> Arranged<'static> {
            positions.arrange(all.as_chunks::<SIZE>().0, |record| *record)
        }
        match size {
            _ if self.order.is_empty() => Arranged::in_order(records),
            8 => of_size::<8>(self, records),
            16 => of_size::<16>(self, records),
            32 => of_size::<32>(self, records),
            _ => Arranged::of_spans(records, self.iter().map(|it| it * size..(it + 1) * size)),
        }
    }

    /// The lengths and the bytes.
    fn column(self, column: ColumnView<'_>) -> [Arranged<'_>; 2] {
        if column.size() == 0 {
            return [words(std::iter::empty()), words(std::iter::empty())];
        }
        if let ColumnView::Scattered(scattered) = column
            && self.order.is_empty()
        {
            let lengths = words(scattered.lengths.iter().copied());
            return [lengths, Arranged::of_spans(column.memory(), scattered.spans())];
        }
        let spans = self.iter().map(|position| column.span(position));
        let lengths = words(spans.clone().map(|span| span.len() as u32));
        [lengths, Arranged::of_spans(column.memory(), spans)]
    }
}

fn words(numbers: impl Iterator<Item = u32>) -> Arranged<'static> {
    Arranged::in_order(numbers.map(u32::to_le_bytes).collect::<Vec<_>>().into_flattened())
}

/// The links and the pool of a command, if its records share enough of their vertices.
fn links_and_pool(
    view: &CommandView<'_>,
    positions: Positions<'_>,
    series: &mut Series,
    priority: Priority,
) -> Option<[Vec<u8>; 2]> {
    let command = view.command;
    let size = Shape::of(&command.header.parameters.input).vertex_size;
    let column = view.columns[Source::Vertices];
    let arrays = positions.iter().map(|position| column.get(position));
    let was_shared = !series.links.is_empty();
    let may_share = size > 0
        && column.size() > 0
        && (was_shared || series.distance <= 1)
        && arrays.clone().all(|it| (it.len() as u32).is_multiple_of(size as u32));
    if !may_share {
        return None;
    }
    if was_shared {
        let mut pool = series.spares.take(series.bytes[Source::Vertices].len());
        if sharing::pool_as_before(arrays.clone(), size, &series.links, &mut pool) {
            let mut links = series.spares.take(series.links.len());
            links.copy_from_slice(&series.links);
            return Some([links, pool]);
        }
        series.spares.put(pool);
    }
    let is_worthwhile = sharing::is_worthwhile(command)
        && (priority == Priority::Size
            || sharing::halves_a_sample(arrays.clone(), size, column.size()));
    is_worthwhile.then(|| {
        let mut pool = Vec::new();
        [sharing::pool_anew(arrays, size, &mut pool), pool]
    })
}

/// Writes a command as the next of `series`, which may be empty. Gives its body, but for `previous`, and
/// the series with it.
pub fn encode(
    view: &CommandView<'_>,
    mut series: Series,
    priority: Priority,
    blocks: &mut impl ChunkStore,
) -> io::Result<(Body, Series)> {
    let command = view.command;
    let input = &command.header.parameters.input;
    let count = command.len();
    let shape = Shape::of(input);
    let records = &command.batch.records[..count * shape.record_size];
    // Arrays that stop short cannot be put in another order.
    let can_reorder =
        [command.addresses.len(), command.sizes.len()].iter().all(|it| [0, count].contains(it));
    if series.shape != shape || !can_reorder {
        series = series.emptied();
    }
    let Matching { order, mut from } = matching::find(input.operation, records, &series.records);
    let positions = Positions { order: &order, count };
    let mut shared = links_and_pool(view, positions, &mut series, priority);
    // A key keeps the order of its series, so that data which has not changed is found in the file.
    if series.distance == limits::KEY_DISTANCE {
        series = series.emptied();
        from.clear();
    }

    // A driver places objects in the order of the records, and a program by what they are.
    let addresses_follow_records = input.mode == Mode::Explicit;
    let of_addresses =
        if addresses_follow_records { positions } else { Positions { order: &[], count } };
    let mut waiting = vec![
        (Part::Order, words(order.iter().copied())),
        (Part::From, words(from.into_iter())),
        (Part::Kept, words(command.kept.iter().map(|it| it.0))),
        (Part::UnknownTemplates, words(command.unknown_templates.iter().map(|it| it.0))),
        (Part::Records, positions.records(records, shape.record_size)),
        (Part::Addresses, of_addresses.arrange(&command.addresses, |it| it.0.to_le_bytes())),
        (Part::Sizes, positions.arrange(&command.sizes, |it| it.to_le_bytes())),
    ];
    for source in Source::ALL {
        let [lengths, mut bytes] = positions.column(view.columns[source]);
        if source == Source::Vertices {
            let [links, pool] = shared.take().unwrap_or_default();
            if !links.is_empty() {
                bytes = Arranged::in_order(pool);
            }
            waiting.push((Part::Links, Arranged::in_order(links)));
        }
        waiting.extend([(Part::Lengths(source), lengths), (Part::Bytes(source), bytes)]);
    }

    let may_forget_references = !series.distance.is_multiple_of(KEEP_REFERENCES_EVERY);
    let mut encoder = ArrayEncoder {
        waiting,
        shape,
        priority,
        may_forget_references,
        written: Vec::new(),
        blocks,
    };
    let distance = series.distance + 1;
    let next =
        Series { shape, count, has_vertices: true, addresses_follow_records, ..Series::default() };
    let mut series = series.advance(next, &mut encoder).map_err(|error| match error {
        Error::Io(error) => error,
        other => io::Error::other(other),
    })?;
    let arrays = encoder.written;
    let is_key = arrays.iter().all(|it| it.predictor.pasts() == Some(0));
    if is_key {
        series.forget_older_pools();
    } else {
        series.distance = distance;
    }
    Ok((
        Body { records: count as u32, previous: None, is_key, addresses_follow_records, arrays },
        series,
    ))
}
