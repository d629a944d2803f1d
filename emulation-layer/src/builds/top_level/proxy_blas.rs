//! The proxy of a cluster BLAS: ordinary BLAS with the same triangles.
//!
//! The driver chooses the hit group, so a triangle has to be in the geometry of its own index. But
//! opacity belongs to a whole geometry, and culling to a whole instance. So a proxy has a part for each
//! [`Class`] of its triangles, and each part gets an instance.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use cluster::Cluster;
use gpu::{AccelerationStructure, Buffer, Gpu, MemoryKind, Submitter};

use super::triangle_tables::{Class, Table, sort_into_tables};
use crate::driver::config::Driver;
use crate::hits::layout::{Triangle, TriangleTable, address_words};

pub struct Proxy {
    /// Never empty.
    pub parts: Vec<Part>,
    pub folded: Option<Folded>,
}

/// What it takes to build a proxy again whose high geometry indices went into geometry 0.
pub struct Folded {
    pub lowest_index: u32,
    pub clusters: Vec<Cluster>,
}

pub struct Part {
    pub structure: AccelerationStructure,
    pub class: Class,
    pub triangles: TriangleTable,
    table: Buffer,
    /// The number of triangles in each geometry.
    counts: Vec<u32>,
}

/// The parts of proxies that no TLAS needs any more. An animated BLAS fits into its last one's, and fresh
/// memory costs as much as the build.
#[derive(Default)]
pub struct SpareParts(HashMap<(Class, Vec<u32>), Vec<Part>>);

impl SpareParts {
    /// Leaves out the proxies that something else still holds.
    pub fn of(proxies: impl Iterator<Item = Arc<Proxy>>) -> Self {
        let mut spare = Self::default();
        for part in proxies.filter_map(Arc::into_inner).flat_map(|proxy| proxy.parts) {
            spare.0.entry((part.class, part.counts.clone())).or_default().push(part);
        }
        spare
    }

    fn take_for(&mut self, table: &Table) -> Option<Part> {
        self.0.get_mut(&(table.class, table.counts.clone()))?.pop()
    }
}

impl Proxy {
    /// Whether each geometry index below the limit chooses its own hit group.
    pub fn is_exact_below(&self, geometry_limit: u32) -> bool {
        self.folded.as_ref().is_none_or(|it| it.lowest_index >= geometry_limit)
    }
}

struct PartInput {
    geometries: Vec<vk::AccelerationStructureGeometryKHR<'static>>,
    /// The true positions, where the table has wrong ones on purpose.
    _vertices: Option<Buffer>,
}

/// Makes proxies, and builds them all in one submit.
pub struct ProxyBuilder<'a> {
    gpu: &'a Arc<Gpu>,
    flags: vk::BuildAccelerationStructureFlagsKHR,
    geometry_limit: u32,
    spare: SpareParts,
    unbuilt: Vec<(Arc<Proxy>, Vec<PartInput>)>,
}

impl<'a> ProxyBuilder<'a> {
    pub fn new(gpu: &'a Arc<Gpu>, driver: &Driver, geometry_limit: u32, spare: SpareParts) -> Self {
        let mut flags = vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_BUILD;
        // A rewritten shader still fetches the driver's positions, in case the hit is on an ordinary BLAS.
        if driver.has_position_fetch {
            flags |= vk::BuildAccelerationStructureFlagsKHR::ALLOW_DATA_ACCESS;
        }
        Self { gpu, flags, geometry_limit, spare, unbuilt: Vec::new() }
    }

    /// The proxy can be traced after [`build`](Self::build).
    pub fn add(&mut self, mut clusters: Vec<Cluster>) -> gpu::Result<Arc<Proxy>> {
        let tables = sort_into_tables(&mut clusters, self.geometry_limit);
        let (parts, inputs) =
            tables.into_iter().map(|table| self.part(table)).collect::<gpu::Result<_>>()?;
        let indices = clusters.iter().flat_map(|it| &it.geometry).map(|it| it.index);
        let lowest_folded = indices.filter(|&index| index >= self.geometry_limit).min();
        let folded = lowest_folded.map(|lowest_index| Folded { lowest_index, clusters });
        let proxy = Arc::new(Proxy { parts, folded });
        self.unbuilt.push((Arc::clone(&proxy), inputs));
        Ok(proxy)
    }

    fn part(&mut self, mut table: Table) -> gpu::Result<(Part, PartInput)> {
        let upload = |words: &[u32]| Buffer::holding(self.gpu, bytemuck::cast_slice(words));
        let vertices = (!table.spoiled.is_empty()).then(|| upload(&table.words)).transpose()?;
        for &start in &table.spoiled {
            let words = &mut table.words[start..][..size_of::<Triangle>() / 4];
            let triangle: &mut Triangle = bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(words));
            for corner in [&mut triangle.first, &mut triangle.second, &mut triangle.third] {
                corner[0] += 1.0;
            }
        }
        let (structure, buffer) = match self.spare.take_for(&table) {
            Some(spare) => {
                spare.table.write(0, bytemuck::cast_slice(&table.words));
                (Some(spare.structure), spare.table)
            }
            None => (None, upload(&table.words)?),
        };

        // Never calling any-hit twice is always allowed, so that flag needs no class.
        let mut flags = vk::GeometryFlagsKHR::NO_DUPLICATE_ANY_HIT_INVOCATION;
        if table.class.is_opaque {
            flags |= vk::GeometryFlagsKHR::OPAQUE;
        }
        let start = vertices.as_ref().unwrap_or(&buffer).address();
        let geometry = |(&count, &first_word): (&u32, &u32)| {
            let positions = start.offset(4 * u64::from(first_word));
            gpu::triangles_geometry(positions, size_of::<Triangle>() as u64 / 3, count).flags(flags)
        };
        let geometries: Vec<_> = table.counts.iter().zip(&table.words).map(geometry).collect();
        let level = vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL;
        let structure = match structure {
            Some(spare) => spare,
            None => {
                AccelerationStructure::new(self.gpu, level, self.flags, &geometries, &table.counts)?
            }
        };
        let part = Part {
            structure,
            class: table.class,
            triangles: TriangleTable {
                address: address_words(buffer.address()),
                geometry_count: table.counts.len() as u32,
                word_count: table.words.len() as u32,
            },
            table: buffer,
            counts: table.counts,
        };
        Ok((part, PartInput { geometries, _vertices: vertices }))
    }

    pub fn build(self, submitter: &mut Submitter) -> gpu::Result<()> {
        let parts =
            || self.unbuilt.iter().flat_map(|(proxy, inputs)| proxy.parts.iter().zip(inputs));
        let Some(size) = parts().map(|(part, _)| part.structure.scratch_size()).max() else {
            return Ok(());
        };
        let scratch = Buffer::new(self.gpu, size, MemoryKind::Device)?;
        submitter.run(|recorder| {
            for (part, input) in parts() {
                part.structure.build(recorder, &input.geometries, &part.counts, scratch.address());
                recorder.barrier();
            }
        })
    }
}
