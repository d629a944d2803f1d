//! The emulated driver's limits and the memory that its objects take. Drivers differ in these, so
//! there are several profiles.

use std::str::FromStr;

use cluster::host::{BuildSizes, Properties};
use cluster::{Input, Limits, Mode, ObjectKind};

use super::object_layout::{HEADER_SIZE, REFERENCE_SIZE, TRIANGLE_SIZE, vertex_size};

#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub properties: Properties,
    /// Unused bytes at the end of every object.
    padding: u64,
    /// Whether implicit placement starts with the last record.
    pub places_backwards: bool,
    /// The distance that an implicit build leaves between objects. Moves always pack tightly.
    pub gap: u64,
    scratch_per_record: u64,
    /// What a BLAS build asks for besides, for each reference that it declares.
    scratch_per_reference: u64,
    /// Whether a move's scratch memory is reported in `updateScratchSize` alone.
    move_scratch_is_update: bool,
}

/// What NVIDIA's drivers are said to report, which is also the strictest that the specification allows.
const STRICTEST: Properties = Properties {
    max_vertices: 256,
    max_triangles: 256,
    scratch_alignment: 256,
    cluster_alignment: 128,
    template_alignment: 32,
    bottom_level_alignment: 256,
    bounds_alignment: 32,
    max_geometry_index: (1 << 24) - 1,
};

impl Default for Profile {
    fn default() -> Self {
        Self {
            properties: STRICTEST,
            padding: 0,
            places_backwards: false,
            gap: 0,
            scratch_per_record: 4,
            scratch_per_reference: 32,
            move_scratch_is_update: false,
        }
    }
}

impl FromStr for Profile {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let loosest = Properties {
            scratch_alignment: 16,
            cluster_alignment: 8,
            template_alignment: 4,
            bottom_level_alignment: 32,
            bounds_alignment: 4,
            ..STRICTEST
        };
        let plain = Self::default();
        match text.to_lowercase().as_str() {
            "plain" => Ok(plain),
            "tight" => Ok(Self {
                properties: loosest,
                scratch_per_record: 16,
                scratch_per_reference: 4,
                move_scratch_is_update: true,
                ..plain
            }),
            "roomy" => Ok(Self {
                padding: 600,
                places_backwards: true,
                gap: 256,
                scratch_per_record: 100,
                scratch_per_reference: 128,
                ..plain
            }),
            _ => Err("expected plain, tight or roomy"),
        }
    }
}

impl Profile {
    /// With this, the start of any buffer suits each use.
    pub fn buffer_alignment(&self) -> u32 {
        let properties = &self.properties;
        let of_objects = properties.cluster_alignment.max(properties.bottom_level_alignment);
        of_objects.max(properties.scratch_alignment)
    }

    fn object_size(&self, kind: ObjectKind, contents: u64) -> u64 {
        (HEADER_SIZE + contents + self.padding)
            .next_multiple_of(self.properties.alignment(kind).into())
    }

    /// The size of a CLAS or template.
    pub fn size_of_triangles(&self, kind: ObjectKind, triangles: u64, vertices: u64) -> u64 {
        self.object_size(kind, triangles * TRIANGLE_SIZE + vertices * vertex_size(kind))
    }

    pub fn size_of_bottom_level(&self, references: u64) -> u64 {
        self.object_size(ObjectKind::BottomLevel, references * REFERENCE_SIZE)
    }

    /// The layer needs none, but writes over this much so that a program's mistakes show.
    pub fn size_of_scratch(&self, records: u32) -> u64 {
        (u64::from(records.max(1)) * self.scratch_per_record)
            .next_multiple_of(self.properties.scratch_alignment.into())
    }

    /// The answer to `vkGetClusterAccelerationStructureBuildSizesNV`.
    pub fn query(&self, input: &Input) -> BuildSizes {
        let kind = input.object_kind().unwrap_or(ObjectKind::Template);
        let count = u64::from(input.max_count);
        let alignment = u64::from(self.properties.alignment(kind));
        // A total of 0 is read as no limit.
        let total = |total: u32, each: u32, size: u64| match total {
            0 => (count * u64::from(each)).saturating_mul(size),
            _ => u64::from(total) * size,
        };
        let room_for_all = |one: u64, contents: u64| {
            let overhead = count * (HEADER_SIZE + self.padding + alignment);
            let objects = contents.saturating_add(overhead).min(one.saturating_mul(count));
            objects.saturating_add(count * self.gap)
        };
        let (one, all) = match input.limits {
            Limits::Triangles(limits) => {
                let one = self.size_of_triangles(
                    kind,
                    limits.max_triangles.into(),
                    limits.max_vertices.into(),
                );
                let triangles =
                    total(limits.max_total_triangles, limits.max_triangles, TRIANGLE_SIZE);
                let vertices =
                    total(limits.max_total_vertices, limits.max_vertices, vertex_size(kind));
                (one, room_for_all(one, triangles.saturating_add(vertices)))
            }
            Limits::BottomLevel(limits) => {
                let one = self.size_of_bottom_level(limits.max_clusters.into());
                let references =
                    total(limits.max_total_clusters, limits.max_clusters, REFERENCE_SIZE);
                (one, room_for_all(one, references))
            }
            Limits::Move(limits) => (limits.max_bytes, limits.max_bytes),
            Limits::None => (0, 0),
        };
        let structure = match input.mode {
            Mode::Implicit => all.min(u64::MAX / 2).next_multiple_of(alignment),
            Mode::Explicit => one,
            Mode::ComputeSizes => 0,
        };
        let for_references = match input.limits {
            Limits::BottomLevel(limits) => {
                total(limits.max_total_clusters, limits.max_clusters, self.scratch_per_reference)
            }
            _ => 0,
        };
        let scratch = self.size_of_scratch(input.max_count)
            + for_references
                .min(u64::MAX / 2)
                .next_multiple_of(self.properties.scratch_alignment.into());
        let update_only = self.move_scratch_is_update && matches!(input.limits, Limits::Move(_));
        BuildSizes {
            structure,
            update_scratch: scratch,
            build_scratch: if update_only { 0 } else { scratch },
        }
    }
}
