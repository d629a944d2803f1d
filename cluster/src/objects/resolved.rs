//! A record together with the objects and buffers that were alive when it ran.

use super::{Buffers, Decoded, History};
use crate::identities::ClusterId;
use crate::record::{Problem, Source};
use crate::trace::Command;

/// A record, with what is needed to say what its addresses lead to.
pub struct Resolved<'a, T = ()> {
    pub command: &'a Command,
    pub position: usize,
    pub history: &'a History<T>,
    pub names: &'a Buffers,
}

impl<T> Resolved<'_, T> {
    pub fn cluster_id(&self) -> Option<ClusterId> {
        let record = self.command.record(self.position);
        if let Some(info) = record.triangle_info() {
            return Some(info.cluster_id);
        }
        let info = record.instantiate_info()?;
        let template = self.history.source(self.command, self.position)?.ok()?.template.as_ref()?;
        Some(template.instance_id(&info))
    }

    /// What the record makes, and all that is wrong with it. Not every fault keeps it from being decoded.
    pub fn decode(&self) -> (Option<Decoded>, Vec<Problem>) {
        let decoded = self.history.decode(self.command, self.position);
        let record = self.command.record(self.position);
        let mut problems: Vec<_> = decoded.as_ref().err().cloned().into_iter().collect();
        for problem in
            Source::ALL.into_iter().filter_map(|source| record.check_array(source, None).err())
        {
            if !problems.contains(&problem) {
                problems.push(problem);
            }
        }
        (decoded.ok(), problems)
    }
}
