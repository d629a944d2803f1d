//! Records that lead to the records which they depend on, so that they can be decoded at any later time.

use std::sync::Arc;

use super::History;
use crate::decode::{Cluster, Template};
use crate::identities::{ClusterId, ObjectId};
use crate::record::Record;
use crate::trace::Command;

/// A history in which each object leads to the record that made it, where the reader wanted that.
pub type LinkedHistory = History<Option<Arc<LinkedRecord>>>;

/// A record, linked to the records that made the objects which it names.
pub struct LinkedRecord {
    pub command: Arc<Command>,
    pub position: usize,
    /// The template that it instantiates.
    pub template: Option<Arc<Template>>,
    /// One for each address that [`Record::named_objects`] gives.
    pub named: Vec<Option<Arc<LinkedRecord>>>,
}

impl LinkedRecord {
    /// For the command that comes next in `history`.
    pub fn new(history: &LinkedHistory, command: &Arc<Command>, position: usize) -> Arc<Self> {
        let find = |(address, kind)| {
            history.resolve(command.header.device, address, kind).ok()?.payload.clone()
        };
        Arc::new(Self {
            command: Arc::clone(command),
            position,
            template: history.source(command, position).and_then(|it| it.ok()?.template.clone()),
            named: command.record(position).named_objects().map(find).collect(),
        })
    }

    /// What stands for a record's object in the history. That of a move is its source.
    pub fn of_object(
        history: &LinkedHistory,
        command: &Arc<Command>,
        position: usize,
    ) -> Option<Arc<Self>> {
        Self::new(history, command, position).original()
    }

    /// Itself, or for a move the record that built what is moved.
    pub fn original(self: Arc<Self>) -> Option<Arc<Self>> {
        if self.record().input.operation.duplicates() {
            self.named.first()?.clone()
        } else {
            Some(self)
        }
    }

    pub fn record(&self) -> Record<'_> {
        self.command.record(self.position)
    }

    pub fn id(&self) -> ObjectId {
        self.command.object_id(self.position)
    }

    /// That of the CLAS or template which it builds.
    pub fn cluster_id(&self) -> Option<ClusterId> {
        let record = self.record();
        let of_instantiation =
            || Some(self.template.as_ref()?.instance_id(&record.instantiate_info()?));
        record.triangle_info().map(|info| info.cluster_id).or_else(of_instantiation)
    }

    /// What a CLAS holds, or a template with the vertices that it was given as a hint.
    pub fn cluster(&self) -> Option<Cluster> {
        let record = self.record();
        if record.triangle_info().is_some() {
            return Cluster::decode(&record).ok();
        }
        record.instantiate_info()?;
        self.template.as_ref()?.instantiate(&record).ok()
    }

    /// The record that built the template which it instantiates.
    pub fn template_record(&self) -> Option<&Self> {
        self.record().instantiate_info()?;
        self.named.first()?.as_deref()
    }

    /// The bounding box limit of a template, or of the template that it instantiates.
    pub fn bounds_limit(&self) -> Option<[f32; 6]> {
        self.template_record().unwrap_or(self).record().bounds()
    }

    #[doc(hidden)]
    pub fn template_maker(&self) -> Option<&Self> {
        self.template_record()
    }
}
