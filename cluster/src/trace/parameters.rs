//! What the host gives a cluster command.

use crate::identities::Address;
use crate::record::Input;
use crate::vk::Mode;
use crate::vk::host::CommandsInfo;
use crate::vk::layout::{Layout, Struct};

/// The six addresses of a command, in the order of their `INDIRECTED` bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressField {
    ImplicitData,
    Scratch,
    Addresses,
    Sizes,
    Infos,
    Count,
}

impl AddressField {
    pub const ALL: [Self; 6] =
        [Self::ImplicitData, Self::Scratch, Self::Addresses, Self::Sizes, Self::Infos, Self::Count];

    pub fn name(self) -> &'static str {
        match self {
            Self::ImplicitData => "dstImplicitData",
            Self::Scratch => "scratchData",
            Self::Addresses => "dstAddressesArray",
            Self::Sizes => "dstSizesArray",
            Self::Infos => "srcInfosArray",
            Self::Count => "srcInfosCount",
        }
    }

    pub fn indirected_bit(self) -> u32 {
        1 << self as u32
    }

    pub fn in_info(self, info: &mut CommandsInfo) -> &mut Address {
        match self {
            Self::ImplicitData => &mut info.implicit_data,
            Self::Scratch => &mut info.scratch,
            Self::Addresses => &mut info.addresses,
            Self::Sizes => &mut info.sizes,
            Self::Infos => &mut info.infos,
            Self::Count => &mut info.count,
        }
    }
}

/// Everything that the host gives `vkCmdBuildClusterAccelerationStructureIndirectNV`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Parameters {
    pub input: Input,
    pub info: CommandsInfo,
}

impl Parameters {
    /// The address as given, or null where the mode ignores it: programs leave stale values there.
    pub fn address(&self, field: AddressField) -> Address {
        let ignored = match field {
            AddressField::ImplicitData => self.input.mode != Mode::Implicit,
            AddressField::Addresses => self.input.mode == Mode::ComputeSizes,
            _ => false,
        };
        if ignored { Address::NULL } else { *field.in_info(&mut { self.info }) }
    }

    /// Whether [`address`](Self::address) leads to a pointer that has to be followed.
    pub fn is_indirected(&self, field: AddressField) -> bool {
        self.info.resolution_flags & field.indirected_bit() != 0 && !self.address(field).is_null()
    }

    /// The size of one element behind the field. Plain memory has none.
    pub fn element_size(&self, field: AddressField) -> u64 {
        match field {
            AddressField::Addresses => 8,
            AddressField::Sizes | AddressField::Count => 4,
            AddressField::Infos => self.input.operation.record_layout().size as u64,
            AddressField::ImplicitData | AddressField::Scratch => 0,
        }
    }

    /// The step between the elements behind the field, with 0 read as tightly packed.
    pub fn stride(&self, field: AddressField) -> u64 {
        let given = match field {
            AddressField::Addresses => self.info.addresses_stride,
            AddressField::Sizes => self.info.sizes_stride,
            AddressField::Infos => self.info.infos_stride,
            _ => 0,
        };
        if given == 0 { self.element_size(field) } else { given }
    }

    /// All three host structs with their tables, for showing field by field. A command of the scene has none.
    pub fn structs(&self) -> Vec<(&'static Layout, Vec<u8>)> {
        let [input, limits] = self.input.structs();
        let all = [input, limits, (CommandsInfo::LAYOUT, self.info.to_bytes())];
        if self.input.operation.is_of_clusters() { all.into() } else { Vec::new() }
    }
}
