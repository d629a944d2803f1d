//! The instances of a TLAS. Its contents are the instances, and then the pointers to them if any.

use super::structs::{InstanceInfo, InstancesInfo, RangeInfo};
use super::{Transform, read_transform};
use crate::layout::Struct;
use crate::{Address, Operation, Problem, Record, Strided};

pub const INSTANCE_SIZE: usize = InstanceInfo::LAYOUT.size;

/// The bytes of a `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Debug)]
pub struct Instance(pub [u8; INSTANCE_SIZE]);

impl Instance {
    /// One that every ray sees, and that moves nothing.
    pub fn at_origin(reference: Address) -> Self {
        let mut bytes = [0; INSTANCE_SIZE];
        [0, 20, 40]
            .into_iter()
            .for_each(|at| bytes[at..at + 4].copy_from_slice(&1_f32.to_le_bytes()));
        InstanceInfo { mask: 0xff, reference, ..InstanceInfo::default() }.write(&mut bytes);
        Self(bytes)
    }

    pub fn info(&self) -> InstanceInfo {
        InstanceInfo::read(&self.0)
    }

    pub fn transform(&self) -> Transform {
        read_transform(&self.0).unwrap_or_default()
    }

    pub fn with(mut self, info: InstanceInfo) -> Self {
        info.write(&mut self.0);
        self
    }
}

/// The instances that a build reads, or the pointers to them.
pub fn instance_array(info: &InstancesInfo, range: &RangeInfo) -> Strided {
    let size = if info.has_pointers { 8 } else { INSTANCE_SIZE as u32 };
    Strided::first(info.data.offset(range.offset.into()), 0, size, range.count)
}

pub(crate) fn set_references(contents: &mut [u8], references: &[Address]) {
    let instances = contents.get_mut(size_of::<u32>()..).unwrap_or_default();
    for (bytes, &reference) in instances.chunks_exact_mut(INSTANCE_SIZE).zip(references) {
        InstanceInfo { reference, ..InstanceInfo::read(bytes) }.write(bytes);
    }
}

impl<'a> Record<'a> {
    pub fn instances_info(&self) -> Option<(InstancesInfo, RangeInfo)> {
        let part =
            (self.input.operation == Operation::BuildTopLevel).then(|| self.parts().next())??;
        Some((Struct::read(part[0].1), Struct::read(part[1].1)))
    }

    /// The instances of a TLAS, up to the first that could not be read.
    pub fn instances(&self) -> impl Iterator<Item = Instance> + use<'a> {
        let bytes =
            if self.input.operation == Operation::BuildTopLevel { self.pieces()() } else { &[] };
        bytes.as_chunks().0.iter().copied().map(Instance)
    }

    /// Fails unless every instance could be read.
    pub fn check_instances(&self) -> Result<(), Problem> {
        let Some((info, range)) = self.instances_info() else { return Ok(()) };
        let (array, mut piece) = (instance_array(&info, &range), self.pieces());
        let (instances, pointers) = (piece(), piece());
        array.check_whole(
            "the instance data",
            if info.has_pointers { pointers } else { instances },
        )?;
        let read = instances.len() / INSTANCE_SIZE;
        pointers.as_chunks().0.get(read).map_or(Ok(()), |&pointer| {
            let address = Address(u64::from_le_bytes(pointer));
            Err(Problem::Unreadable { field: "the instances", element: read as u32, address })
        })
    }
}
