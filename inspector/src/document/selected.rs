//! The selection, as the panes get it.

use std::sync::Arc;

use cluster::model::LinkedRecord;

use super::findings::RecordFinding;
use super::loaded_frame::{LoadedCommand, LoadedFrame};
use super::open_trace::Document;
use super::trace_summary::TraceSummary;
use crate::navigation::{Highlight, RecordRef};

/// The selected command and record, with all that the panes need to show them.
pub struct Selected<'a> {
    pub document: &'a Arc<Document>,
    pub loaded_frame: &'a Arc<LoadedFrame>,
    pub trace_summary: &'a TraceSummary,
    pub record_ref: RecordRef,
    pub loaded: &'a LoadedCommand,
    /// Absent in a command without records.
    pub linked: Option<&'a Arc<LinkedRecord>>,
    /// It may be of another object.
    pub highlight: Option<Highlight>,
}

impl<'a> Selected<'a> {
    pub fn new(
        document: &'a Arc<Document>,
        loaded_frame: &'a Arc<LoadedFrame>,
        trace_summary: &'a TraceSummary,
        record_ref: RecordRef,
        highlight: Option<Highlight>,
    ) -> Result<Self, String> {
        let loaded = loaded_frame.command(record_ref.item)?;
        Ok(Self {
            document,
            loaded_frame,
            trace_summary,
            record_ref,
            loaded,
            linked: loaded.records.get(record_ref.position),
            highlight,
        })
    }

    /// Those of a record, or without one those of the host's parameters.
    pub fn findings(&self, position: Option<usize>) -> &'a [RecordFinding] {
        self.trace_summary.findings_at(self.record_ref.item, position)
    }

    /// The record that built the selected record's object. That of a move is its source.
    pub fn original(&self) -> Option<Arc<LinkedRecord>> {
        Arc::clone(self.linked?).original()
    }
}
