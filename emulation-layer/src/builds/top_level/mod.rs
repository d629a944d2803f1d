//! TLAS builds. The driver cannot trace an emulated BLAS, so each one that an instance names is
//! first built as ordinary BLAS, its proxy.

pub mod builder;
pub mod hit_groups;
pub mod instances;
pub mod proxy_blas;
pub mod structures;
pub mod triangle_tables;
