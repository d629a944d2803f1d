//! The host side of a command, with its enums checked.

use crate::host::{BottomLevelLimits, CommandsInfo, InputInfo, MoveLimits, TriangleLimits};
use crate::layout::{Layout, Struct};
use crate::{Address, Mode, ObjectKind, Operation, Problem, VertexFormat};

/// An enum value that revision 4 of the extension does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} is {value}, which revision 4 of the extension does not define")]
pub struct UnknownValue {
    pub field: &'static str,
    pub value: u32,
}

/// What `opInput` points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limits {
    Triangles(TriangleLimits),
    BottomLevel(BottomLevelLimits),
    /// A copy has only the kind of object.
    Move(MoveLimits),
    None,
}

impl Limits {
    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Triangles(limits) => limits.to_bytes(),
            Self::BottomLevel(limits) => limits.to_bytes(),
            Self::Move(limits) => limits.to_bytes(),
            Self::None => Vec::new(),
        }
    }
}

/// `VkClusterAccelerationStructureInputInfoNV` and what it points at, or the like for a command of the scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Input {
    pub operation: Operation,
    pub mode: Mode,
    pub max_count: u32,
    pub flags: u32,
    pub limits: Limits,
}

impl Input {
    /// A program's input. `limits` is asked for the bytes behind `opInput`, in the layout that the
    /// operation calls for.
    pub fn new(
        info: InputInfo,
        limits: impl FnOnce(&'static Layout) -> Vec<u8>,
    ) -> Result<Self, UnknownValue> {
        if info.operation as usize >= Operation::OF_CLUSTERS.len() {
            return Err(UnknownValue { field: "opType", value: info.operation });
        }
        Self::of_any_operation(info, limits)
    }

    /// As [`new`](Self::new), for what a trace holds.
    pub fn of_any_operation(
        info: InputInfo,
        limits: impl FnOnce(&'static Layout) -> Vec<u8>,
    ) -> Result<Self, UnknownValue> {
        let unknown = |field, value| UnknownValue { field, value };
        let operation =
            Operation::from_number(info.operation).ok_or(unknown("opType", info.operation))?;
        let mode = Mode::from_number(info.mode).ok_or(unknown("opMode", info.mode))?;
        let bytes = limits(operation.limits_layout());
        let limits = match operation {
            Operation::Move | Operation::Copy => Limits::Move(MoveLimits::read(&bytes)),
            Operation::BuildBottomLevel => Limits::BottomLevel(BottomLevelLimits::read(&bytes)),
            _ if operation.is_of_clusters() => Limits::Triangles(TriangleLimits::read(&bytes)),
            _ => Limits::None,
        };
        if let Limits::Move(MoveLimits { object_type, .. }) = limits {
            let is_known =
                |&kind: &ObjectKind| kind <= ObjectKind::Template || operation == Operation::Copy;
            ObjectKind::from_number(object_type)
                .filter(is_known)
                .ok_or(unknown("type", object_type))?;
        }
        Ok(Self { operation, mode, max_count: info.max_count, flags: info.flags, limits })
    }

    /// For a command of the scene other than a copy.
    pub fn of_scene(operation: Operation) -> Self {
        Self { operation, mode: Mode::Explicit, max_count: 0, flags: 0, limits: Limits::None }
    }

    pub fn of_copy(kind: ObjectKind) -> Self {
        let limits = Limits::Move(MoveLimits { object_type: kind as u32, ..MoveLimits::default() });
        Self { limits, ..Self::of_scene(Operation::Copy) }
    }

    pub fn info(&self) -> InputInfo {
        InputInfo {
            max_count: self.max_count,
            flags: self.flags,
            operation: self.operation as u32,
            mode: self.mode as u32,
        }
    }

    /// Both host structs with their tables, for showing field by field.
    pub fn structs(&self) -> [(&'static Layout, Vec<u8>); 2] {
        [
            (InputInfo::LAYOUT, self.info().to_bytes()),
            (self.operation.limits_layout(), self.limits.to_bytes()),
        ]
    }

    /// The kind of object that the operation builds, moves or sizes.
    pub fn object_kind(&self) -> Option<ObjectKind> {
        match (self.operation, self.limits) {
            (_, Limits::Move(limits)) => ObjectKind::from_number(limits.object_type),
            (
                Operation::BuildBottomLevel | Operation::BuildMeshes | Operation::BuildMeshesNv,
                _,
            ) => Some(ObjectKind::BottomLevel),
            (Operation::BuildTopLevel, _) => Some(ObjectKind::TopLevel),
            (Operation::BuildMicromaps, _) => Some(ObjectKind::Micromaps),
            (Operation::BuildTemplate, _) => Some(ObjectKind::Template),
            (Operation::BuildCluster | Operation::Instantiate, _) => Some(ObjectKind::Cluster),
            _ => None,
        }
    }

    /// The kind of object that the command puts into memory, if any.
    pub fn placed_kind(&self) -> Option<ObjectKind> {
        self.object_kind().filter(|_| self.mode != Mode::ComputeSizes)
    }

    pub fn vertex_format(&self) -> Result<VertexFormat, Problem> {
        let raw = match self.limits {
            Limits::Triangles(limits) => limits.vertex_format,
            _ => 0,
        };
        VertexFormat::from_vulkan(raw).ok_or(Problem::VertexFormat(raw))
    }
}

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
