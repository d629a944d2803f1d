//! `vkCmdBuildClusterAccelerationStructureIndirectNV`.

pub mod clas;
pub mod command;
pub mod handler;
pub mod object_builder;
pub mod operations;
