//! Which elements of its arrays a record reads, and whether the trace has them all.

use super::Template;
use crate::record::{Problem, Record, Source, Strided};

impl Record<'_> {
    /// Where the build reads one array, or `None` if it does not. An instantiation's vertices are
    /// found through its `template`, and those of other records through their indices.
    pub fn array(
        &self,
        source: Source,
        template: Option<&Template>,
    ) -> Result<Option<Strided>, Problem> {
        let find = self.input.operation.definition().array;
        let array = find(self, source, template.map(|template| &template.vertex_indices))?;
        Ok(array.filter(|array| !array.base.is_null()))
    }

    /// Fails if the record names elements of an array that could not be read.
    pub fn check_array(&self, source: Source, template: Option<&Template>) -> Result<(), Problem> {
        match self.array(source, template)? {
            Some(array) => array.check_whole(source.name(), self.arrays[source]),
            None => Ok(()),
        }
    }
}
