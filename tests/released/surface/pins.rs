//! Macros that stop compiling when a type's fields, variants or traits change.

use std::marker::PhantomData;

/// Implements each public trait with its required members alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Required;

/// Implements each public trait with its provided members too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Overriding;

/// Names a value's exact type, which a plain `let` would coerce.
pub fn type_of<T>(_: &T) -> PhantomData<T> {
    PhantomData
}

/// The struct has these fields, and may have more.
macro_rules! some_fields {
    ($type:ty { $($field:tt: $field_type:ty),* $(,)? }) => {
        const _: fn(&$type) = |it| {
            $(let _: std::marker::PhantomData<$field_type> =
                crate::surface::pins::type_of(&it.$field);)*
        };
    };
}

/// The struct has these fields and no others, so a program can build it with a literal.
macro_rules! all_fields {
    ($type:ty { $($field:tt: $field_type:ty),* $(,)? }) => {
        some_fields!($type { $($field: $field_type),* });
        const _: fn(&$type) = |it| {
            type Pinned = $type;
            let Pinned { $($field: _),* } = it;
        };
    };
}

/// The variant can be built from exactly these values.
macro_rules! variant {
    ($type:ident, $name:ident) => {
        let _: $type = $type::$name;
    };
    ($type:ident, $name:ident($($value:ty),*)) => {
        let _: fn($($value),*) -> $type = $type::$name;
    };
    ($type:ident, $name:ident { $($field:ident: $field_type:ty),* }) => {
        let _ = |$($field: $field_type),*| $type::$name { $($field),* };
    };
}

/// The enum has these variants, and may have more.
macro_rules! some_variants {
    ($type:ty { $($name:ident $(($($values:tt)*))? $({ $($fields:tt)* })?),* $(,)? }) => {
        const _: fn() = || {
            type Pinned = $type;
            $(variant!(Pinned, $name $(($($values)*))? $({ $($fields)* })?);)*
        };
    };
}

/// The enum has these variants and no others, so a program can match it without a wildcard.
macro_rules! all_variants {
    ($type:ty { $($name:ident $(($($values:tt)*))? $({ $($fields:tt)* })?),* $(,)? }) => {
        some_variants!($type { $($name $(($($values)*))? $({ $($fields)* })?),* });
        const _: fn(&$type) = |it| {
            type Pinned = $type;
            match it {
                $(Pinned::$name { .. } => {})*
            }
        };
    };
}

/// The type implements these traits.
macro_rules! implements {
    ($type:ty: $($bound:path),*) => {
        const _: fn() = || {
            fn has_traits<T: $($bound +)*>() {}
            has_traits::<$type>();
        };
    };
}
