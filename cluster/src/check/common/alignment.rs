//! Whether addresses, offsets and strides are aligned.

use crate::check::command_check::CommandCheck;
use crate::check::{Finding, Rule};
use crate::identities::Address;
use crate::record::{Source, Strided};

impl CommandCheck<'_> {
    pub fn aligned(
        &mut self,
        rule: Rule,
        field: &'static str,
        address: Address,
        alignment: u32,
    ) -> Option<&mut Finding> {
        (!address.is_aligned(alignment))
            .then(|| self.flag(rule, field, address, format!("a multiple of {alignment}")))
    }

    pub fn multiple(
        &mut self,
        rule: Rule,
        (field, offset): (&'static str, u64),
        of: u32,
    ) -> Option<&mut Finding> {
        (!offset.is_multiple_of(of.into()))
            .then(|| self.flag(rule, field, offset, format!("a multiple of {of}")))
    }

    /// The specification has no rule on this, but a GPU faults on a load that is not aligned.
    pub fn aligned_array(
        &mut self,
        field: &'static str,
        (start, stride): (Address, u64),
        alignment: u32,
    ) -> Option<&mut Finding> {
        if !start.is_aligned(alignment) {
            return self.aligned(Rule::MisalignedArray, field, start, alignment);
        }
        let finding = self.multiple(Rule::MisalignedArray, (field, stride), alignment)?;
        Some(finding.about(format!("the stride of {field}")))
    }

    pub fn aligned_elements(
        &mut self,
        field: &'static str,
        array: &Strided,
        alignment: u32,
    ) -> Option<&mut Finding> {
        let stride = match array.count() {
            0 => return None,
            1 => 0,
            _ => array.stride,
        };
        self.aligned_array(field, (array.base, stride.into()), alignment)
    }

    pub fn aligned_vertices(&mut self, array: &Strided) -> Option<&mut Finding> {
        let alignment = self.input.vertex_format().ok()?.component_size();
        self.aligned_elements(Source::Vertices.name(), array, alignment)
    }

    /// For an array of a record that builds a CLAS or a template. The strides of its indices and
    /// vertices have rules of their own, and so has its bounding box limit.
    pub fn aligned_cluster_array(
        &mut self,
        source: Source,
        array: &Strided,
    ) -> Option<&mut Finding> {
        let without_stride = || Strided { stride: 0, ..array.clone() };
        match source {
            Source::Indices => {
                self.aligned_elements(source.name(), &without_stride(), array.element_size)
            }
            Source::Vertices => self.aligned_vertices(&without_stride()),
            Source::GeometryWords | Source::MicromapIndices => {
                self.aligned_elements(source.name(), array, array.element_size)
            }
            Source::Bounds | Source::References | Source::Structs | Source::Contents => None,
        }
    }
}
