//! A record in the setting of its time.

use crate::records::{InstantiateInfo, TriangleInfo};
use crate::{Buffers, ClusterId, Command, Decoded, History, Operation, Problem, Source};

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
        match record.input.operation {
            Operation::BuildCluster | Operation::BuildTemplate => {
                Some(record.info::<TriangleInfo>().cluster_id)
            }
            Operation::Instantiate => {
                let template =
                    self.history.source(self.command, self.position)?.ok()?.template.as_ref()?;
                Some(template.instance_id(&record.info::<InstantiateInfo>()))
            }
            _ => None,
        }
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
