//! Builds a TLAS from a copy of the program's instances that names proxy BLAS.

use std::sync::Arc;

use ash::vk;
use cluster::Address;
use gpu::{Buffer, Gpu, MemoryKind, Submitter};
use parking_lot::Mutex;

use super::proxy_blas::{Part, ProxyBuilder, SpareParts};
use super::structures::{Instance, RawInstance, Structures, TopLevel};
use super::triangle_tables::Class;
use crate::driver::config::Driver;
use crate::fault::Cause;
use crate::hits::directory::{Entries, LazyDirectory};
use crate::hits::layout::{CUSTOM_INDEX_MASK, FIRST_OWN_INDEX, InstanceEntry};

/// Every device allows this many instances in a TLAS.
pub const LEAST_MAX_INSTANCE_COUNT: u32 = (1 << 24) - 1;

/// The most instances that the driver gets for so many of the program's. Size queries allow for them.
pub fn most_instances_for(count: u32) -> u32 {
    count.saturating_mul(Class::COUNT as u32).min(LEAST_MAX_INSTANCE_COUNT)
}

/// Each geometry index up to a BLAS's highest takes a geometry of its proxy. So those from here on get
/// one only after a hit table has been long enough to tell them apart.
pub const LEAST_GEOMETRY_LIMIT: u32 = 4096;

/// What a TLAS is to become, apart from its instances.
#[derive(Clone, Copy)]
pub struct Target {
    pub flags: vk::BuildAccelerationStructureFlagsKHR,
    pub geometry_flags: vk::GeometryFlagsKHR,
    pub destination: vk::AccelerationStructureKHR,
    /// Present in an update.
    pub source: Option<vk::AccelerationStructureKHR>,
    /// Absent where the layer builds of its own accord.
    pub scratch: Option<Address>,
}

pub struct TopLevelBuilder<'a> {
    pub gpu: &'a Arc<Gpu>,
    pub structures: &'a Mutex<Structures>,
    pub directory: &'a LazyDirectory,
    pub driver: &'a Driver,
}

impl<'a> TopLevelBuilder<'a> {
    pub(super) fn geometry_limit(&self) -> u32 {
        self.structures.lock().most_hit_groups.max(LEAST_GEOMETRY_LIMIT)
    }

    pub(super) fn proxy_builder(&self) -> ProxyBuilder<'a> {
        let spare = std::mem::take(&mut self.structures.lock().spare_parts);
        ProxyBuilder::new(self.gpu, self.driver, self.geometry_limit(), spare)
    }

    /// The instances' proxies have been built.
    pub(super) fn build(
        &self,
        submitter: &mut Submitter,
        target: Target,
        instances: Vec<Instance>,
    ) -> Result<(), Cause> {
        let (for_driver, entries) = self.instances_for_driver(&instances)?;
        let counts = [for_driver.len() as u32];
        let has_added_instances = for_driver.len() > instances.len();
        let for_driver = Buffer::holding(self.gpu, bytemuck::cast_slice(&for_driver))?;
        let geometry =
            [gpu::instances_geometry(for_driver.address(), false).flags(target.geometry_flags)];
        let mut info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
            .ty(vk::AccelerationStructureTypeKHR::TOP_LEVEL)
            .flags(target.flags)
            .dst_acceleration_structure(target.destination)
            .geometries(&geometry);

        // An update cannot change the number of instances, so it becomes a build wherever that may vary.
        let source =
            target.source.and_then(|it| self.structures.lock().top_levels.get(&it).cloned());
        let is_as_given = !has_added_instances && source.is_none_or(|it| !it.has_added_instances);
        let own_scratch;
        let scratch = match target.scratch.filter(|_| is_as_given) {
            Some(scratch) => {
                if let Some(source) = target.source {
                    info.mode = vk::BuildAccelerationStructureModeKHR::UPDATE;
                    info.src_acceleration_structure = source;
                }
                scratch
            }
            None => {
                own_scratch = self.scratch_for(&info, &counts)?;
                own_scratch.address()
            }
        };
        info.scratch_data = vk::DeviceOrHostAddressKHR { device_address: scratch.0 };
        submitter.run(|recorder| recorder.build_structure(info, &counts))?;

        let Target { flags, geometry_flags, destination, .. } = target;
        let built =
            TopLevel { flags, geometry_flags, instances, has_added_instances, _entries: entries };
        let mut structures = self.structures.lock();
        let replaced = structures.top_levels.insert(destination, Arc::new(built));
        let retired = [replaced, structures.last_destroyed.take()].into_iter().flatten();
        let instances = retired.filter_map(Arc::into_inner).flat_map(|it| it.instances);
        structures.spare_parts = SpareParts::of(instances.filter_map(|it| it.proxy));
        structures.by_contents.retain(|_, proxy| proxy.strong_count() > 0);
        Ok(())
    }

    /// For a build that is not the one that the program made room for.
    fn scratch_for(
        &self,
        info: &vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
        counts: &[u32; 1],
    ) -> Result<Buffer, Cause> {
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let mut sizes = Default::default();
        // SAFETY: there is a count for the one geometry.
        unsafe {
            self.gpu
                .acceleration
                .get_acceleration_structure_build_sizes(on_device, info, counts, &mut sizes)
        };
        let size = self.structures.lock().size(info.dst_acceleration_structure);
        if size < sizes.acceleration_structure_size {
            return Err(Cause::SmallTopLevel { size, needed: sizes.acceleration_structure_size });
        }
        Ok(Buffer::new(self.gpu, sizes.build_scratch_size, MemoryKind::Device)?)
    }

    /// The program's instances keep their places. Those for the further parts of proxies come after them.
    fn instances_for_driver(
        &self,
        instances: &[Instance],
    ) -> Result<(Vec<RawInstance>, Option<Entries>), Cause> {
        let mut for_driver: Vec<_> = instances.iter().map(|it| it.raw).collect();
        let custom_index = |it: &Instance| it.raw.custom_index_and_mask & CUSTOM_INDEX_MASK;
        let needs_entry = |it: &Instance| it.proxy.is_some() || custom_index(it) >= FIRST_OWN_INDEX;
        if !instances.iter().any(needs_entry) {
            return Ok((for_driver, None));
        }

        let directory = self.directory.get(self.gpu)?;
        let mut entries = Vec::new();
        let mut places = Vec::new();
        for (index, instance) in instances.iter().enumerate().filter(|(_, it)| needs_entry(it)) {
            let entry = InstanceEntry {
                is_replaced: 1,
                custom_index: custom_index(instance),
                instance_index: index as u32,
                triangles: directory.no_triangles(),
            };
            places.push(index);
            let Some(proxy) = &instance.proxy else {
                entries.push(entry);
                continue;
            };
            entries.extend(
                proxy.parts.iter().map(|it| InstanceEntry { triangles: it.triangles, ..entry }),
            );
            for_driver[index] = instance_of_part(instance.raw, &proxy.parts[0]);
            for part in &proxy.parts[1..] {
                places.push(for_driver.len());
                for_driver.push(instance_of_part(instance.raw, part));
            }
        }
        let entries = directory.insert(&entries)?;
        for (position, place) in places.into_iter().enumerate() {
            let word = &mut for_driver[place].custom_index_and_mask;
            *word = *word & !CUSTOM_INDEX_MASK | entries.custom_index(position);
        }
        Ok((for_driver, Some(entries)))
    }
}

fn instance_of_part(mut instance: RawInstance, part: &Part) -> RawInstance {
    instance.reference = part.structure.address().0;
    if part.class.is_two_sided {
        let flag = vk::GeometryInstanceFlagsKHR::TRIANGLE_FACING_CULL_DISABLE;
        instance.hit_group_and_flags |= flag.as_raw() << 24;
    }
    instance
}
