//! The rows of the table of live objects: filtered, sorted, and for the tree unfolded.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use cluster::stats::{Figure, LiveObject, Stats};
use cluster::{Address, ObjectId, ObjectKind};

use super::columns::ObjectColumn;
use super::histogram::{Brush, Histogram};
use crate::content::filter::Filter;
use crate::content::order::Order;

/// Each kind names only kinds after it.
const TOP_DOWN: [ObjectKind; ObjectKind::ALL.len()] = [
    ObjectKind::TopLevel,
    ObjectKind::BottomLevel,
    ObjectKind::Cluster,
    ObjectKind::Template,
    ObjectKind::Micromaps,
];

/// The addresses from a root of the tree down to a row. Unlike records, they tend to last from frame to frame.
pub type TreePath = Vec<Address>;

#[derive(Clone, Default, PartialEq)]
pub struct Query {
    /// Absent for the tree.
    pub kind: Option<ObjectKind>,
    pub filter: String,
    pub brushes: BTreeMap<Figure, Brush>,
    pub order: Option<Order<ObjectColumn>>,
    pub unfolded: BTreeSet<TreePath>,
}

impl Query {
    /// The kind of object that the histograms count.
    pub fn counted_kind(&self) -> ObjectKind {
        self.kind.unwrap_or(ObjectKind::Cluster)
    }
}

pub struct Row {
    /// A position in the objects of the stats.
    pub object: usize,
    pub depth: usize,
    pub is_unfolded: bool,
    parent: Option<usize>,
}

pub struct Listing {
    pub stats: Arc<Stats>,
    pub rows: Vec<Row>,
    pub histograms: Vec<Histogram>,
    /// How many objects pass the filter and the brushes.
    pub passing: usize,
    /// The first row of each object.
    first_rows: HashMap<ObjectId, usize>,
}

impl Listing {
    pub fn new(stats: Arc<Stats>, query: &Query, filter: Option<&Filter<ObjectColumn>>) -> Self {
        let objects = &stats.objects;
        let passes = |object: &LiveObject| {
            let is_brushed = |(&figure, brush): (&Figure, &Brush)| {
                object.kind == query.counted_kind()
                    && object.value(figure).is_some_and(|value| brush.contains(&value))
            };
            query.kind.is_none_or(|kind| kind == object.kind)
                && query.brushes.iter().all(is_brushed)
                && filter.is_none_or(|it| it.holds(&|column: ObjectColumn| column.number(object)))
        };
        let passes: Vec<_> = objects.iter().map(passes).collect();
        let histogram = |figure| {
            let counted =
                objects.iter().zip(&passes).filter(|it| it.0.kind == query.counted_kind());
            let values =
                counted.filter_map(|(object, &passes)| Some((object.value(figure)?, passes)));
            Histogram::new(figure, &values.collect::<Vec<_>>())
        };
        let histograms = Figure::of_kind(query.counted_kind()).filter_map(histogram).collect();

        let mut builder =
            RowBuilder { objects, query, passes: &passes, leads: passes.clone(), rows: Vec::new() };
        if query.kind.is_none() {
            builder.keep_ancestors();
        }
        let is_root = |at: &usize| query.kind.is_some() || objects[*at].references == 0;
        builder.add((0..objects.len()).filter(is_root).collect(), None, false, &mut Vec::new());
        let rows = builder.rows;
        let first_rows =
            rows.iter().enumerate().rev().map(|(at, it)| (objects[it.object].id, at)).collect();
        let passing = passes.iter().filter(|&&it| it).count();
        Self { stats, rows, histograms, passing, first_rows }
    }

    pub fn object(&self, row: usize) -> &LiveObject {
        &self.stats.objects[self.rows[row].object]
    }

    pub fn row_of(&self, id: ObjectId) -> Option<usize> {
        self.first_rows.get(&id).copied()
    }

    pub fn path(&self, row: usize) -> TreePath {
        let upwards = std::iter::successors(Some(row), |&row| self.rows[row].parent);
        let mut path: Vec<_> = upwards.map(|row| self.object(row).address).collect();
        path.reverse();
        path
    }
}

struct RowBuilder<'a> {
    objects: &'a [LiveObject],
    query: &'a Query,
    passes: &'a [bool],
    /// Whether each object passes, or leads down to one that does.
    leads: Vec<bool>,
    rows: Vec<Row>,
}

impl RowBuilder<'_> {
    fn keep_ancestors(&mut self) {
        for kind in TOP_DOWN.into_iter().rev() {
            for (at, object) in self.objects.iter().enumerate().filter(|it| it.1.kind == kind) {
                self.leads[at] |= object.parts.iter().any(|&part| self.leads[part]);
            }
        }
    }

    /// Objects without the value come last, whichever way it sorts.
    fn compare(&self, a: &LiveObject, b: &LiveObject) -> Ordering {
        let rank = |it: &LiveObject| TOP_DOWN.iter().position(|&kind| kind == it.kind);
        let by_column = |Order { column, descends }: Order<ObjectColumn>| match (
            column.number(a),
            column.number(b),
        ) {
            (Some(a), Some(b)) if descends => b.compare(a),
            (Some(a), Some(b)) => a.compare(b),
            (a, b) => a.is_none().cmp(&b.is_none()),
        };
        let by_column = self.query.order.map_or(Ordering::Equal, by_column);
        rank(a).cmp(&rank(b)).then(by_column).then((a.id, a.address).cmp(&(b.id, b.address)))
    }

    /// Under an object that passes, all parts are shown.
    fn add(
        &mut self,
        mut siblings: Vec<usize>,
        parent: Option<usize>,
        shows_all: bool,
        path: &mut TreePath,
    ) {
        siblings.retain(|&at| shows_all || self.leads[at]);
        siblings.sort_unstable_by(|&a, &b| self.compare(&self.objects[a], &self.objects[b]));
        siblings.dedup();
        for at in siblings {
            let object = &self.objects[at];
            let depth = path.len();
            path.push(object.address);
            let is_unfolded = self.query.kind.is_none() && self.query.unfolded.contains(path);
            self.rows.push(Row { object: at, depth, is_unfolded, parent });
            if is_unfolded {
                let row = Some(self.rows.len() - 1);
                self.add(object.parts.clone(), row, shows_all || self.passes[at], path);
            }
            path.pop();
        }
    }
}
