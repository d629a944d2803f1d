//! The one table of what the passes do for each operation.

use std::ops::Range;

use cluster::{Operation, Source};

use crate::copy::shared_layout::*;

const _: () = assert!(OPERATION_SCENE as usize == Operation::OF_CLUSTERS.len());

pub struct PassVariant {
    /// What the shaders know the operation as. Those of the scene share `OPERATION_SCENE`.
    pub number: u32,
    /// The `Source`s that its records can have.
    pub sources: Range<u32>,
    /// Whether each record needs the vertex list of a template.
    pub reads_templates: bool,
}

impl PassVariant {
    /// The records of a plan have a single array.
    pub const SCENE: Self = Self { number: OPERATION_SCENE, sources: 0..1, reads_templates: false };

    pub fn of(operation: Operation) -> Self {
        let span = |first: Source, last: Source| first as u32..last as u32 + 1;
        let with = |sources| Self { number: operation as u32, sources, reads_templates: false };
        match operation {
            Operation::Move | Operation::GetTemplateIndices => with(0..0),
            Operation::BuildBottomLevel => with(span(Source::References, Source::References)),
            Operation::BuildCluster => with(span(Source::Indices, Source::MicromapIndices)),
            Operation::BuildTemplate => with(span(Source::Indices, Source::Bounds)),
            Operation::Instantiate => {
                Self { reads_templates: true, ..with(span(Source::Vertices, Source::Vertices)) }
            }
            Operation::BuildTopLevel
            | Operation::BuildMeshes
            | Operation::BuildMeshesNv
            | Operation::BuildMicromaps
            | Operation::Copy
            | Operation::TraceRays => Self::SCENE,
        }
    }

    /// In the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> {
        Operation::OF_CLUSTERS.iter().copied().map(Self::of).chain([Self::SCENE])
    }
}
