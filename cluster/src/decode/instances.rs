//! Whether the trace has all instances of a TLAS.

use crate::identities::Address;
use crate::operations::{INSTANCE_SIZE, instance_array};
use crate::record::{Problem, Record};

impl Record<'_> {
    /// Fails unless every instance could be read.
    pub fn check_instances(&self) -> Result<(), Problem> {
        let Some((info, range)) = self.instances_info() else { return Ok(()) };
        let mut next_piece = self.pieces();
        let instances = next_piece();
        let pointers = next_piece();
        let elements = if info.has_pointers { pointers } else { instances };
        instance_array(&info, &range).check_whole("the instance data", elements)?;

        let read = instances.len() / INSTANCE_SIZE;
        let Some(&pointer) = pointers.as_chunks().0.get(read) else { return Ok(()) };
        let address = Address(u64::from_le_bytes(pointer));
        Err(Problem::Unreadable { field: "the instances", element: read as u32, address })
    }
}
