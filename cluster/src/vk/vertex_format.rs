//! The position formats of acceleration structure builds, and their conversion to 32-bit floats.

pub type Position = [f32; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Component {
    Unorm8,
    Snorm8,
    Unorm16,
    Snorm16,
    Float16,
    Float32,
    Float64,
    /// Three 10-bit components in one 32-bit word.
    Unorm10,
}

/// A `VkFormat` that some driver accepts for positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexFormat {
    vulkan: u32,
    name: &'static str,
    component: Component,
    components: u32,
}

const fn format(
    vulkan: u32,
    name: &'static str,
    component: Component,
    components: u32,
) -> VertexFormat {
    VertexFormat { vulkan, name, component, components }
}

impl VertexFormat {
    pub const FLOAT3: Self = format(106, "R32G32B32_SFLOAT", Component::Float32, 3);

    /// The six formats that Vulkan requires, and the optional ones of their families.
    pub const ALL: &'static [Self] = &[
        format(16, "R8G8_UNORM", Component::Unorm8, 2),
        format(17, "R8G8_SNORM", Component::Snorm8, 2),
        format(23, "R8G8B8_UNORM", Component::Unorm8, 3),
        format(24, "R8G8B8_SNORM", Component::Snorm8, 3),
        format(37, "R8G8B8A8_UNORM", Component::Unorm8, 4),
        format(38, "R8G8B8A8_SNORM", Component::Snorm8, 4),
        format(64, "A2B10G10R10_UNORM_PACK32", Component::Unorm10, 1),
        format(77, "R16G16_UNORM", Component::Unorm16, 2),
        format(78, "R16G16_SNORM", Component::Snorm16, 2),
        format(83, "R16G16_SFLOAT", Component::Float16, 2),
        format(84, "R16G16B16_UNORM", Component::Unorm16, 3),
        format(85, "R16G16B16_SNORM", Component::Snorm16, 3),
        format(90, "R16G16B16_SFLOAT", Component::Float16, 3),
        format(91, "R16G16B16A16_UNORM", Component::Unorm16, 4),
        format(92, "R16G16B16A16_SNORM", Component::Snorm16, 4),
        format(97, "R16G16B16A16_SFLOAT", Component::Float16, 4),
        format(103, "R32G32_SFLOAT", Component::Float32, 2),
        Self::FLOAT3,
        format(109, "R32G32B32A32_SFLOAT", Component::Float32, 4),
        format(115, "R64G64_SFLOAT", Component::Float64, 2),
        format(118, "R64G64B64_SFLOAT", Component::Float64, 3),
        format(121, "R64G64B64A64_SFLOAT", Component::Float64, 4),
    ];

    pub fn from_vulkan(value: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|format| format.vulkan == value)
    }

    pub fn to_vulkan(self) -> u32 {
        self.vulkan
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn component_size(self) -> u32 {
        match self.component {
            Component::Unorm8 | Component::Snorm8 => 1,
            Component::Unorm16 | Component::Snorm16 | Component::Float16 => 2,
            Component::Float32 | Component::Unorm10 => 4,
            Component::Float64 => 8,
        }
    }

    /// The step between tightly packed vertices.
    pub fn size(self) -> u32 {
        self.component_size() * self.components
    }

    /// The bytes of a vertex that a build reads: a fourth component is ignored.
    pub fn position_size(self) -> u32 {
        self.component_size() * self.components.min(3)
    }

    /// Whether a position is stored as a [`Position`] is.
    pub(crate) fn is_three_floats(self) -> bool {
        self.component == Component::Float32 && self.components >= 3
    }

    /// Converts [`position_size`](Self::position_size) bytes. A missing z is 0.
    pub fn decode(self, bytes: &[u8]) -> Position {
        fn each<const N: usize>(bytes: &[u8], convert: impl Fn([u8; N]) -> f32) -> Position {
            let components = bytes.as_chunks::<N>().0;
            std::array::from_fn(|axis| components.get(axis).map_or(0.0, |&raw| convert(raw)))
        }
        match self.component {
            Component::Unorm8 => each(bytes, |[raw]| f32::from(raw) / 255.0),
            Component::Snorm8 => each(bytes, |[raw]| (f32::from(raw as i8) / 127.0).max(-1.0)),
            Component::Unorm16 => each(bytes, |raw| f32::from(u16::from_le_bytes(raw)) / 65535.0),
            Component::Snorm16 => {
                each(bytes, |raw| (f32::from(i16::from_le_bytes(raw)) / 32767.0).max(-1.0))
            }
            Component::Float16 => each(bytes, |raw| half::f16::from_le_bytes(raw).to_f32()),
            Component::Float32 => each(bytes, f32::from_le_bytes),
            Component::Float64 => each(bytes, |raw| f64::from_le_bytes(raw) as f32),
            Component::Unorm10 => {
                let word = bytes.first_chunk().map_or(0, |&raw| u32::from_le_bytes(raw));
                [0, 10, 20].map(|shift| (word >> shift & 0x3ff) as f32 / 1023.0)
            }
        }
    }
}
