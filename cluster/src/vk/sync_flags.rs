//! The masks of a barrier, in their 64-bit form. The older 32-bit masks have the same bits.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign};

macro_rules! masks {
    ($($(#[$doc:meta])* $type:ident { $($name:ident = $bit:expr,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $type(pub u64);

        impl $type {
            pub const NONE: Self = Self(0);
            $(pub const $name: Self = Self(1 << $bit);)*

            const NAMES: &[(Self, &str)] = &[$((Self::$name, stringify!($name)),)*];

            pub const fn union(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }

            pub const fn intersects(self, other: Self) -> bool {
                self.0 & other.0 != 0
            }
        }

        impl BitOr for $type {
            type Output = Self;

            fn bitor(self, other: Self) -> Self {
                self.union(other)
            }
        }

        impl BitOrAssign for $type {
            fn bitor_assign(&mut self, other: Self) {
                self.0 |= other.0;
            }
        }

        impl BitAnd for $type {
            type Output = Self;

            fn bitand(self, other: Self) -> Self {
                Self(self.0 & other.0)
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write_mask(f, self.0, Self::NAMES.iter().map(|&(bit, name)| (bit.0, name)))
            }
        }
    )*};
}

fn write_mask(
    f: &mut fmt::Formatter<'_>,
    mask: u64,
    names: impl Iterator<Item = (u64, &'static str)>,
) -> fmt::Result {
    let mut unnamed = mask;
    let mut parts = Vec::new();
    for (bit, name) in names.filter(|(bit, _)| mask & bit != 0) {
        unnamed &= !bit;
        parts.push(name.to_owned());
    }
    if unnamed != 0 {
        parts.push(format!("{unnamed:#x}"));
    }
    if parts.is_empty() { f.write_str("NONE") } else { f.write_str(&parts.join(" | ")) }
}

masks! {
    /// `VkPipelineStageFlags2`.
    Stages {
        TOP_OF_PIPE = 0,
        DRAW_INDIRECT = 1,
        VERTEX_INPUT = 2,
        VERTEX_SHADER = 3,
        TESSELLATION_CONTROL_SHADER = 4,
        TESSELLATION_EVALUATION_SHADER = 5,
        GEOMETRY_SHADER = 6,
        FRAGMENT_SHADER = 7,
        EARLY_FRAGMENT_TESTS = 8,
        LATE_FRAGMENT_TESTS = 9,
        COLOR_ATTACHMENT_OUTPUT = 10,
        COMPUTE_SHADER = 11,
        ALL_TRANSFER = 12,
        BOTTOM_OF_PIPE = 13,
        HOST = 14,
        ALL_GRAPHICS = 15,
        ALL_COMMANDS = 16,
        CONDITIONAL_RENDERING = 18,
        TASK_SHADER = 19,
        MESH_SHADER = 20,
        RAY_TRACING_SHADER = 21,
        ACCELERATION_STRUCTURE_BUILD = 25,
        ACCELERATION_STRUCTURE_COPY = 28,
        MICROMAP_BUILD = 30,
        COPY = 32,
        RESOLVE = 33,
        BLIT = 34,
        CLEAR = 35,
        INDEX_INPUT = 36,
        VERTEX_ATTRIBUTE_INPUT = 37,
        PRE_RASTERIZATION_SHADERS = 38,
    }

    /// `VkAccessFlags2`.
    Accesses {
        INDIRECT_COMMAND_READ = 0,
        INDEX_READ = 1,
        VERTEX_ATTRIBUTE_READ = 2,
        UNIFORM_READ = 3,
        SHADER_READ = 5,
        SHADER_WRITE = 6,
        TRANSFER_READ = 11,
        TRANSFER_WRITE = 12,
        HOST_READ = 13,
        HOST_WRITE = 14,
        MEMORY_READ = 15,
        MEMORY_WRITE = 16,
        ACCELERATION_STRUCTURE_READ = 21,
        ACCELERATION_STRUCTURE_WRITE = 22,
        SHADER_SAMPLED_READ = 32,
        SHADER_STORAGE_READ = 33,
        SHADER_STORAGE_WRITE = 34,
        SHADER_BINDING_TABLE_READ = 40,
        MICROMAP_READ = 44,
        MICROMAP_WRITE = 45,
    }
}
