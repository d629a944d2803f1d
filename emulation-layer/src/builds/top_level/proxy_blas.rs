//! The proxy of a cluster BLAS: ordinary BLAS with the same triangles.
//!
//! The driver chooses the hit group, so a triangle has to be in the geometry of its own index. But
//! opacity belongs to a whole geometry, and culling to a whole instance. So a proxy has a part for each
//! [`Class`] of its triangles, and each part gets an instance.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use gpu::{AccelerationStructure, Buffer, Gpu, MemoryKind, Submitter};

use super::triangle_tables::{Class, Positions, Table, sort_into_tables};
use crate::driver::config::Driver;
use crate::hits::layout::{Triangle, TriangleTable, address_words, words_in};
use crate::objects::ClusterList;

const TRIANGLE_SIZE: u64 = size_of::<Triangle>() as u64;

pub struct Proxy {
    /// Never empty.
    pub parts: Vec<Part>,
    pub folded: Option<Folded>,
}

/// What it takes to build a proxy again whose high geometry indices went into geometry 0.
pub struct Folded {
    pub lowest_index: u32,
    pub clusters: ClusterList,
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

    fn take_for(&mut self, table: &Table<'_>) -> Option<Part> {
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
    pub fn add(&mut self, clusters: &ClusterList) -> gpu::Result<Arc<Proxy>> {
        let tables = sort_into_tables(clusters, self.geometry_limit);
        let (parts, inputs) =
            tables.iter().map(|table| self.part(table)).collect::<gpu::Result<_>>()?;
        let indices = tables.iter().flat_map(Table::geometry_indices);
        let lowest_folded = indices.filter(|&index| index >= self.geometry_limit).min();
        let folded =
            lowest_folded.map(|lowest_index| Folded { lowest_index, clusters: clusters.clone() });
        let proxy = Arc::new(Proxy { parts, folded });
        self.unbuilt.push((Arc::clone(&proxy), inputs));
        Ok(proxy)
    }

    fn part(&mut self, table: &Table<'_>) -> gpu::Result<(Part, PartInput)> {
        let (structure, spare_table) =
            self.spare.take_for(table).map(|it| (it.structure, it.table)).unzip();
        let buffer = self.upload(table, Positions::Fetched, spare_table)?;
        let traced = || self.upload(table, Positions::Traced, None);
        let vertices = table.fetches_wrong_positions().then(traced).transpose()?;

        // Never calling any-hit twice is always allowed, so that flag needs no class.
        let mut flags = vk::GeometryFlagsKHR::NO_DUPLICATE_ANY_HIT_INVOCATION;
        if table.class.is_opaque {
            flags |= vk::GeometryFlagsKHR::OPAQUE;
        }
        let start = vertices.as_ref().unwrap_or(&buffer).address();
        let geometry = |(&count, first): (&u32, u32)| {
            let positions = start.offset(TRIANGLE_SIZE * u64::from(first));
            gpu::triangles_geometry(positions, TRIANGLE_SIZE / 3, count).flags(flags)
        };
        let geometries: Vec<_> = table.counts.iter().zip(table.starts()).map(geometry).collect();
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
                word_count: table.length() * words_in::<Triangle>(),
            },
            table: buffer,
            counts: table.counts.clone(),
        };
        Ok((part, PartInput { geometries, _vertices: vertices }))
    }

    fn upload(
        &self,
        table: &Table<'_>,
        positions: Positions,
        spare: Option<Buffer>,
    ) -> gpu::Result<Buffer> {
        let size = TRIANGLE_SIZE * u64::from(table.length());
        let mut buffer = match spare {
            Some(spare) => spare,
            None => Buffer::new(self.gpu, size, MemoryKind::Upload)?,
        };
        // SAFETY: the buffer is new, or no TLAS leads to it any more.
        table.write(positions, bytemuck::cast_slice_mut(unsafe { buffer.bytes_mut() }));
        Ok(buffer)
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
