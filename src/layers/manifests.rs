//! The two layers that the command carries.

use gpu::layer::Manifest;

pub const CAPTURE: &Manifest = &capture_layer::MANIFEST;
pub const EMULATION: &Manifest = &emulation_layer::MANIFEST;
