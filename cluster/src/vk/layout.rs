//! Tables that say where each member of a Vulkan struct lies and what it means.

use std::ops::Range;

use super::VertexFormat;
use crate::identities::{Address, ClusterId, PipelineId};
use crate::text::counted;

/// The values of an enum, or the bits of a mask, with their names.
pub type Names = &'static [(u32, &'static str)];

/// How to read a field's raw value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Bytes,
    /// A distance in bytes, where 0 means tightly packed.
    Stride,
    Address,
    Bool,
    Format,
    Enum(Names),
    Flags(Names),
}

/// One member of a struct.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// Vulkan's name. A member of a nested struct is `outer.inner`.
    pub name: &'static str,
    /// The byte offset of the little-endian word that holds the field.
    pub offset: usize,
    /// The field's bits in that word, counted from the least significant.
    pub bits: Range<u32>,
    /// The member's type in Vulkan's header.
    pub type_name: &'static str,
    pub kind: Kind,
    pub meaning: &'static str,
}

impl Field {
    /// The bytes of the struct that hold some bit of this field.
    pub fn byte_range(&self) -> Range<usize> {
        self.offset + self.bits.start as usize / 8..self.offset + self.bits.end.div_ceil(8) as usize
    }

    fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits.len()) << self.bits.start
    }

    fn word(&self, bytes: &[u8]) -> u64 {
        let mut word = [0; 8];
        let source = &bytes[self.offset..self.byte_range().end];
        word[..source.len()].copy_from_slice(source);
        u64::from_le_bytes(word)
    }

    /// Reads the field from the bytes of a whole struct.
    #[inline]
    pub fn get(&self, bytes: &[u8]) -> u64 {
        (self.word(bytes) & self.mask()) >> self.bits.start
    }

    /// Writes the field, dropping the bits of `value` that do not fit.
    #[inline]
    pub fn set(&self, bytes: &mut [u8], value: u64) {
        let word = self.word(bytes) & !self.mask() | value << self.bits.start & self.mask();
        let target = &mut bytes[self.offset..self.byte_range().end];
        target.copy_from_slice(&word.to_le_bytes()[..target.len()]);
    }

    /// What a raw value of this field stands for.
    pub fn describe(&self, raw: u64) -> String {
        match self.kind {
            Kind::Number => raw.to_string(),
            Kind::Stride if raw == 0 => "0 = tightly packed".to_owned(),
            Kind::Bytes | Kind::Stride => counted(raw, "byte"),
            Kind::Address if raw == 0 => "null".to_owned(),
            Kind::Address => Address(raw).to_string(),
            Kind::Bool => (raw != 0).to_string(),
            Kind::Format => VertexFormat::from_vulkan(raw as u32)
                .map_or_else(|| format!("unknown ({raw})"), |format| format.name().to_owned()),
            Kind::Enum(names) => names
                .iter()
                .find(|(value, _)| u64::from(*value) == raw)
                .map_or_else(|| format!("unknown ({raw})"), |(_, name)| (*name).to_owned()),
            Kind::Flags(names) => describe_flags(names, raw as u32),
        }
    }
}

pub fn describe_flags(names: Names, flags: u32) -> String {
    let set = names.iter().filter(|(bit, _)| flags & bit != 0);
    let unknown = set.clone().fold(flags, |rest, (bit, _)| rest & !bit);
    let mut parts: Vec<_> = set.map(|(_, name)| (*name).to_owned()).collect();
    if unknown != 0 {
        parts.push(format!("{unknown:#x}"));
    }
    if parts.is_empty() { "none".to_owned() } else { parts.join(" | ") }
}

/// The table of one struct, as a 64-bit C compiler lays it out. `sType` and pointers are left out.
#[derive(Debug, PartialEq, Eq)]
pub struct Layout {
    pub name: &'static str,
    pub size: usize,
    /// The `sType` of a host struct. Records in device memory have none.
    pub structure_type: Option<u32>,
    /// Another struct whose members come first in this one.
    pub prefix: Option<&'static Layout>,
    pub own_fields: &'static [Field],
}

impl Layout {
    pub fn fields(&self) -> impl Iterator<Item = &'static Field> + use<> {
        self.prefix.map_or(&[][..], |prefix| prefix.own_fields).iter().chain(self.own_fields)
    }
}

/// A Rust type that holds a field's value.
pub trait Value: Copy {
    fn from_raw(raw: u64) -> Self;
    fn to_raw(self) -> u64;
}

macro_rules! values {
    ($($type:ty: |$raw:ident| $from:expr, |$value:ident| $to:expr;)*) => {$(
        impl Value for $type {
            fn from_raw($raw: u64) -> Self {
                $from
            }

            fn to_raw(self) -> u64 {
                let $value = self;
                $to
            }
        }
    )*};
}

values! {
    u32: |raw| raw as u32, |value| value.into();
    u64: |raw| raw, |value| value;
    bool: |raw| raw != 0, |value| value.into();
    Address: |raw| Address(raw), |value| value.0;
    PipelineId: |raw| PipelineId(raw), |value| value.0;
    ClusterId: |raw| ClusterId(raw as u32), |value| value.0.into();
}

/// The Rust form of a Vulkan struct, converted through its table.
pub trait Struct: Sized {
    const LAYOUT: &'static Layout;

    /// Panics if there are fewer bytes than the layout's size.
    fn read(bytes: &[u8]) -> Self;

    /// Writes the fields and leaves all other bytes alone.
    fn write(&self, bytes: &mut [u8]);

    /// The struct as C lays it out, with its `sType` and null pointers.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; Self::LAYOUT.size];
        if let Some(structure_type) = Self::LAYOUT.structure_type {
            bytes[..4].copy_from_slice(&structure_type.to_le_bytes());
        }
        self.write(&mut bytes);
        bytes
    }
}

/// Declares Rust structs together with their tables. A row is
/// `member: Type = "vulkanName", byte offset, bit range, "C type", kind, "meaning";`.
macro_rules! tables {
    ($(
        $(#[$doc:meta])*
        struct $name:ident = $vulkan:literal, $size:literal bytes
        $(, sType $structure_type:literal)? $(, after $prefix:ident)? {
            $($member:ident: $type:ty = $field:literal, $offset:literal, $bits:expr,
                $type_name:literal, $kind:expr, $meaning:literal;)*
        }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name {
            $(#[doc = $meaning] pub $member: $type,)*
        }

        impl $crate::vk::layout::Struct for $name {
            const LAYOUT: &'static $crate::vk::layout::Layout = &$crate::vk::layout::Layout {
                name: $vulkan,
                size: $size,
                structure_type: $crate::vk::layout::tables!(@option $($structure_type)?),
                prefix: $crate::vk::layout::tables!(@option $($prefix::LAYOUT)?),
                own_fields: &[$($crate::vk::layout::Field {
                    name: $field,
                    offset: $offset,
                    bits: $bits,
                    type_name: $type_name,
                    kind: $kind,
                    meaning: $meaning,
                },)*],
            };

            fn read(bytes: &[u8]) -> Self {
                let [$($member,)*] = Self::LAYOUT.own_fields else { unreachable!() };
                Self { $($member: $crate::vk::layout::Value::from_raw($member.get(bytes)),)* }
            }

            fn write(&self, bytes: &mut [u8]) {
                let [$($member,)*] = Self::LAYOUT.own_fields else { unreachable!() };
                $($member.set(bytes, $crate::vk::layout::Value::to_raw(self.$member));)*
            }
        }
    )*};
    (@option) => { None };
    (@option $value:expr) => { Some($value) };
}

pub(crate) use tables;

#[cfg(test)]
mod tests {
    use super::*;

    fn field(bits: Range<u32>, kind: Kind) -> Field {
        Field { name: "", offset: 1, bits, type_name: "", kind, meaning: "" }
    }

    #[test]
    fn setting_a_bit_field_leaves_its_neighbours() {
        let mut bytes = [0xff; 5];
        field(9..18, Kind::Number).set(&mut bytes, 0x200);
        assert_eq!(bytes, [0xff, 0xff, 0x01, 0xfc, 0xff]);
    }

    #[test]
    fn unknown_flag_bits_are_shown_beside_the_named_ones() {
        let flags = field(0..32, Kind::Flags(&[(1, "A"), (4, "B")]));
        assert_eq!(flags.describe(0), "none");
        assert_eq!(flags.describe(0x15), "A | B | 0x10");
    }
}
