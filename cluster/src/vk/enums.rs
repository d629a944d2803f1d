//! The modes of a command, and the kinds of object.

use std::fmt;

/// Traces number the operations and kinds of object that are ours from here. Vulkan's enums end below it.
pub(crate) const FIRST_OWN_CODE: u32 = 0x8000_0000;

/// Declares enums whose variants have Vulkan's values, in order, and a name for output.
macro_rules! enums {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            pub fn from_number(value: u32) -> Option<Self> {
                Self::ALL.get(value as usize).copied()
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    )*};
}

enums! {
    /// `VkClusterAccelerationStructureOpModeNV`.
    Mode {
        Implicit = "implicit_destinations",
        Explicit = "explicit_destinations",
        ComputeSizes = "compute_sizes",
    }

    /// `VkClusterAccelerationStructureTypeNV`, and then the other objects of a scene.
    ObjectKind {
        BottomLevel = "BLAS",
        Cluster = "CLAS",
        Template = "template",
        TopLevel = "TLAS",
        Micromaps = "micromap array",
    }
}

impl ObjectKind {
    /// The kind's number in a trace: its `type` in a move, or one that Vulkan cannot give out.
    pub fn trace_code(self) -> u32 {
        match self {
            Self::BottomLevel | Self::Cluster | Self::Template => self as u32,
            Self::TopLevel => FIRST_OWN_CODE,
            Self::Micromaps => FIRST_OWN_CODE + 1,
        }
    }

    pub fn from_trace_code(code: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.trace_code() == code)
    }
}
