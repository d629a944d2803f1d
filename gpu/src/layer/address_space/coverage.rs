//! The union of ranges that come and go, and that may overlap in any way, as aliased buffers do.

use std::sync::Arc;

use cluster::{Address, AddressRange};

use super::range_set::between;

const EVERYTHING: AddressRange = AddressRange { start: Address::NULL, size: u64::MAX };

/// A node of a segment tree over all addresses. A range is counted in the largest nodes that it contains,
/// so adding or removing one visits a few nodes on each of 64 levels, whatever else is there.
#[derive(Default)]
struct Node {
    count: u32,
    /// Whether all its addresses are covered, by its own count or by its halves.
    is_full: bool,
    /// A half that nothing covers has no node.
    halves: [Option<Box<Node>>; 2],
}

fn halves_of(span: AddressRange) -> [AddressRange; 2] {
    let lower = span.start.range(span.size.div_ceil(2));
    [lower, between(lower.end(), span.end())]
}

impl Node {
    /// `span` is the node's own addresses, some of which are in `range`.
    fn change_count(&mut self, span: AddressRange, range: AddressRange, change: i32) {
        if range.contains(span) {
            self.count = self.count.saturating_add_signed(change);
        } else {
            for (half, span) in self.halves.iter_mut().zip(halves_of(span)) {
                if span.overlaps(range) {
                    half.get_or_insert_default().change_count(span, range, change);
                    half.take_if(|it| it.count == 0 && matches!(it.halves, [None, None]));
                }
            }
        }
        self.is_full = self.count > 0
            || matches!(&self.halves, [Some(lower), Some(upper)] if lower.is_full && upper.is_full);
    }

    /// Appends the covered parts of `range`, in order and merged.
    fn find_covered(&self, span: AddressRange, range: AddressRange, found: &mut Vec<AddressRange>) {
        if self.is_full {
            let start = span.start.max(range.start);
            let joined = found.pop_if(|last| last.end() == start);
            found.push(between(joined.map_or(start, |it| it.start), span.end().min(range.end())));
            return;
        }
        for (half, span) in self.halves.iter().zip(halves_of(span)) {
            if let Some(half) = half
                && span.overlaps(range)
            {
                half.find_covered(span, range, found);
            }
        }
    }
}

#[derive(Default)]
pub struct Coverage {
    root: Node,
    /// The union, as it was when it was last asked for.
    merged: Arc<[AddressRange]>,
    /// Where it may have changed since.
    changed: Vec<AddressRange>,
}

impl Coverage {
    pub fn add(&mut self, range: AddressRange) {
        self.change_count(range, 1);
    }

    /// Takes back exactly a range that was added.
    pub fn remove(&mut self, range: AddressRange) {
        self.change_count(range, -1);
    }

    fn change_count(&mut self, range: AddressRange, change: i32) {
        self.root.change_count(EVERYTHING, range, change);
        // After this many changes it costs no more to start afresh, which also bounds the list.
        if self.changed.len() > self.merged.len() + 64 {
            self.changed = vec![EVERYTHING];
        }
        self.changed.push(range);
    }

    fn covered(&self, range: AddressRange) -> Vec<AddressRange> {
        let mut found = Vec::new();
        self.root.find_covered(EVERYTHING, range, &mut found);
        found
    }

    /// The parts of a range that nothing covers.
    pub fn uncovered(&self, range: AddressRange) -> Vec<AddressRange> {
        let mut gaps = Vec::new();
        let mut start = range.start;
        for covered in self.covered(range).into_iter().chain([range.end().range(0)]) {
            if start < covered.start {
                gaps.push(between(start, covered.start));
            }
            start = covered.end();
        }
        gaps
    }

    /// The union as a sorted list. The same `Arc` comes back until the union changes. Only the changed
    /// places are worked out again, and the rest is copied.
    pub fn merged(&mut self) -> Arc<[AddressRange]> {
        let old = &self.merged;
        let touching = |range: AddressRange| {
            old.partition_point(|it| it.end() < range.start)
                ..old.partition_point(|it| it.start <= range.end())
        };
        let widened = self.changed.drain(..).map(|range| match &old[touching(range)] {
            [] => range,
            [only] => range.hull(*only),
            [first, .., last] => range.hull(*first).hull(*last),
        });
        let windows = AddressRange::merge(widened.collect());
        let patches = windows.into_iter().map(|window| (touching(window), self.covered(window)));
        let patches: Vec<_> = patches.filter(|(place, new)| old[place.clone()] != **new).collect();

        if !patches.is_empty() {
            let mut pieces = Vec::new();
            let mut copied = 0;
            for (place, new) in &patches {
                pieces.extend([&old[copied..place.start], new]);
                copied = place.end;
            }
            pieces.push(&old[copied..]);
            self.merged = pieces.concat().into();
        }
        Arc::clone(&self.merged)
    }
}
