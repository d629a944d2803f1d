//! What a partitioned TLAS holds between builds.

use std::collections::BTreeMap;
use std::fmt;

use crate::identities::Address;
use crate::vk::{Position, Transform};

/// An instance's place in its TLAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InstanceIndex(pub u32);

impl fmt::Display for InstanceIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "instance {}", self.0)
    }
}

/// A `partitionIndex`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Partition(pub u32);

impl Partition {
    pub const GLOBAL: Self = Self(u32::MAX);
}

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::GLOBAL => f.write_str("the global partition"),
            Self(index) => write!(f, "partition {index}"),
        }
    }
}

/// A box around an instance after its transform, and before its partition's translation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    pub min: Position,
    pub max: Position,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instance {
    /// Without the partition's translation.
    pub transform: Transform,
    pub explicit_bounds: Option<Bounds>,
    pub custom_index: u32,
    pub mask: u8,
    pub hit_group: u32,
    /// The flags that an instance of an ordinary TLAS has too.
    pub flags: u8,
    pub partition: Partition,
    /// As the latest write or update gave it.
    pub bottom_level: Address,
    /// Written without a BLAS. A driver may leave such an instance out, so no update brings it back.
    pub was_written_disabled: bool,
}

impl Instance {
    /// The BLAS that rays meet, unless the instance is disabled.
    pub fn traced_bottom_level(&self) -> Option<Address> {
        self.bottom_level.non_null().filter(|_| !self.was_written_disabled)
    }
}

/// The default is what a build without a source starts from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub(super) instances: BTreeMap<InstanceIndex, Instance>,
    pub(super) translations: BTreeMap<Partition, Position>,
}

impl State {
    /// The instances that have been written, in order.
    pub fn instances(&self) -> impl DoubleEndedIterator<Item = (InstanceIndex, &Instance)> {
        self.instances.iter().map(|(&index, instance)| (index, instance))
    }

    pub fn instance(&self, index: InstanceIndex) -> Option<&Instance> {
        self.instances.get(&index)
    }

    /// Zero until one is written.
    pub fn translation(&self, partition: Partition) -> Position {
        self.translations.get(&partition).copied().unwrap_or_default()
    }

    /// The transform that rays see.
    pub fn world_transform(&self, instance: &Instance) -> Transform {
        let mut transform = instance.transform;
        for (row, offset) in transform.iter_mut().zip(self.translation(instance.partition)) {
            row[3] += offset;
        }
        transform
    }
}
