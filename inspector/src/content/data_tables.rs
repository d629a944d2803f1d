//! The data behind a record, as tables.

use std::sync::Arc;

use cluster::Source;
use cluster::model::LinkedRecord;

use super::cells;
use crate::document::loaded_frame::LoadedFrame;
use crate::navigation::Element;
use crate::widgets::cell::Cell;

pub struct DataTable {
    pub title: &'static str,
    /// The array that a link to this table names.
    pub source: Option<Source>,
    pub headings: &'static [&'static str],
    pub rows: usize,
    /// The triangle or vertex of each row, ascending, if the rows are such.
    pub elements: Vec<Element>,
    pub cells: Box<dyn Fn(usize) -> Vec<Cell> + Send + Sync>,
}

#[derive(Default)]
pub struct DataTables {
    pub all: Vec<DataTable>,
    /// Why some of the data is missing.
    pub problems: Vec<String>,
}

impl DataTables {
    /// No tables yet, but the reasons why any of the record's arrays is incomplete.
    pub fn new(linked: &LinkedRecord) -> Self {
        let mut tables = Self::default();
        if linked.command.template_was_unknown(linked.position) {
            tables.problems.push(cluster::Problem::VerticesNotCaptured.to_string());
            return tables;
        }
        for source in Source::ALL {
            tables.or_problem(linked.record().check_array(source, linked.template.as_deref()));
        }
        tables
    }

    /// Adds a table of the objects that the record names by address.
    pub fn add_references(&mut self, loaded_frame: &Arc<LoadedFrame>, linked: &LinkedRecord) {
        let loaded_frame = Arc::clone(loaded_frame);
        let references = linked.record().named_objects().zip(linked.named.iter().cloned());
        self.add(
            "References",
            Source::References,
            &["Reference", "Address", "Object"],
            references,
            move |((address, _), object)| {
                cells::named_object(&loaded_frame, *address, object.as_deref())
            },
        );
    }

    /// Each row starts with its number, unless the table is of no array.
    pub fn add<T: Send + Sync + 'static>(
        &mut self,
        title: &'static str,
        source: impl Into<Option<Source>>,
        headings: &'static [&'static str],
        items: impl IntoIterator<Item = T>,
        cells: impl Fn(&T) -> Vec<Cell> + Send + Sync + 'static,
    ) {
        let items: Vec<T> = items.into_iter().collect();
        let source: Option<Source> = source.into();
        let rows = items.len();
        let cells = move |row: usize| {
            source.map(|_| Cell::code(row)).into_iter().chain(cells(&items[row])).collect()
        };
        if rows > 0 {
            self.all.push(DataTable {
                title,
                source,
                headings,
                rows,
                elements: Vec::new(),
                cells: Box::new(cells),
            });
        }
    }

    /// Says which triangle or vertex each row of an array's table is.
    pub fn set_elements(&mut self, source: Source, elements: impl Iterator<Item = Element>) {
        if let Some(table) = self.all.iter_mut().find(|table| table.source == Some(source)) {
            table.elements = elements.take(table.rows).collect();
        }
    }

    /// The value, or else an empty one, with the problem noted.
    pub fn or_problem<T: Default>(&mut self, result: Result<T, cluster::Problem>) -> T {
        result.map_err(|problem| self.problems.push(problem.to_string())).unwrap_or_default()
    }
}
