//! Reads the instances of a program's TLAS build, and finds or makes the proxy for each.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use ash::vk;
use cluster::{Address, ObjectKind, Problem};

use super::builder::{Target, TopLevelBuilder};
use super::proxy_blas::{Proxy, ProxyBuilder};
use super::structures::{Instance, RawInstance};
use crate::fault::{At, Cause, Fault};
use crate::hits::layout::CUSTOM_INDEX_MASK;
use crate::memory::access::Memory;
use crate::objects::{ClusterList, Object};

/// One entry of `vkCmdBuildAccelerationStructuresKHR` that builds a TLAS.
#[derive(Clone, Copy)]
pub struct TopLevelBuild {
    pub target: Target,
    pub instances: Address,
    pub array_of_pointers: bool,
    pub count: u32,
}

impl TopLevelBuild {
    /// `None` for anything but a TLAS of plain instances.
    pub unsafe fn new(
        info: &vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
        ranges: *const vk::AccelerationStructureBuildRangeInfoKHR,
    ) -> Option<Self> {
        let moves = info.flags.contains(vk::BuildAccelerationStructureFlagsKHR::MOTION_NV);
        if info.ty != vk::AccelerationStructureTypeKHR::TOP_LEVEL
            || info.geometry_count != 1
            || moves
        {
            return None;
        }
        // SAFETY: the caller passes a valid build, and a TLAS has one geometry, of instances.
        unsafe {
            let geometry =
                info.p_geometries.as_ref().or_else(|| info.pp_geometries.as_ref()?.as_ref())?;
            let instances = geometry.geometry.instances;
            let range = *ranges;
            let is_update = info.mode == vk::BuildAccelerationStructureModeKHR::UPDATE;
            Some(Self {
                target: Target {
                    flags: info.flags,
                    geometry_flags: geometry.flags,
                    destination: info.dst_acceleration_structure,
                    source: is_update.then_some(info.src_acceleration_structure),
                    scratch: Some(Address(info.scratch_data.device_address)),
                },
                instances: Address(instances.data.device_address)
                    .offset(range.primitive_offset.into()),
                array_of_pointers: instances.array_of_pointers != vk::FALSE,
                count: range.primitive_count,
            })
        }
    }

    pub fn run(&self, builder: &TopLevelBuilder<'_>, mut memory: Memory<'_>) -> Result<(), Fault> {
        let read = |memory: &mut Memory<'_>, index| self.read_instance(memory, index);
        build_from("TLAS build", self.target, self.count, builder, &mut memory, read)
    }

    fn read_instance(&self, memory: &mut Memory<'_>, index: u32) -> Result<RawInstance, Cause> {
        let element = |size: usize| self.instances.offset(size as u64 * u64::from(index));
        let mut base = self.instances;
        let mut address = element(size_of::<RawInstance>());
        if self.array_of_pointers {
            address = Address(memory.read_value("its pointer", base, element(size_of::<u64>()))?);
            base = address;
        }
        memory.read_value("the instance", base, address)
    }
}

/// Builds a TLAS of the instances that `read` gives by their index. `name` names the build in a fault.
pub fn build_from(
    name: &str,
    target: Target,
    count: u32,
    builder: &TopLevelBuilder<'_>,
    memory: &mut Memory<'_>,
    read: impl Fn(&mut Memory<'_>, u32) -> Result<RawInstance, Cause>,
) -> Result<(), Fault> {
    let mut reader = Reader {
        builder,
        memory,
        proxies: builder.proxy_builder(),
        by_reference: HashMap::new(),
        added: HashMap::new(),
        clusters: ClusterList::default(),
    };
    let mut instances = Vec::new();
    for index in 0..count {
        let place = || format!("{name}, instance {index}");
        let raw = read(reader.memory, index).at(place)?;
        let mut instance = reader.instance(raw).at(place)?;
        if builder.driver.fails_on_instance == Some(index) {
            hide(&mut instance.raw);
        }
        instances.push(instance);
    }

    let place = || name.to_owned();
    let Reader { memory, proxies, added, .. } = reader;
    proxies.build(memory.submitter()).at(place)?;
    // Another queue may share the proxies only now that they are built.
    let shared = added.iter().map(|(&contents, proxy)| (contents, Arc::downgrade(proxy)));
    builder.structures.lock().by_contents.extend(shared);
    builder.build(memory.submitter(), target, instances).at(place)
}

/// Clears the mask.
fn hide(instance: &mut RawInstance) {
    instance.custom_index_and_mask &= CUSTOM_INDEX_MASK;
}

struct Reader<'a, 'm> {
    builder: &'a TopLevelBuilder<'a>,
    memory: &'a mut Memory<'m>,
    proxies: ProxyBuilder<'a>,
    by_reference: HashMap<Address, Option<Arc<Proxy>>>,
    /// The new proxies, by a hash of their contents.
    added: HashMap<u128, Arc<Proxy>>,
    /// Those of the latest BLAS.
    clusters: ClusterList,
}

impl Reader<'_, '_> {
    fn instance(&mut self, mut raw: RawInstance) -> Result<Instance, Cause> {
        let reference = Address(raw.reference);
        if reference.is_null() {
            // lavapipe 25.0 mishandles inactive instances, so they get an empty BLAS that no ray sees.
            raw.transform = std::array::from_fn(|cell| f32::from(cell % 5 == 0));
            hide(&mut raw);
        }
        let proxy = match self.by_reference.get(&reference) {
            Some(known) => known.clone(),
            None => self.proxy(reference)?,
        };
        self.by_reference.insert(reference, proxy.clone());
        Ok(Instance { raw, proxy })
    }

    /// `None` for an ordinary BLAS.
    fn proxy(&mut self, reference: Address) -> Result<Option<Arc<Proxy>>, Cause> {
        let structures = self.builder.structures;
        let load = |address| {
            Object::load(self.memory, address, ObjectKind::BottomLevel).map(|it| it.references())
        };
        let references = match reference.non_null().map(load) {
            None => Vec::new(),
            Some(Ok(references)) => references,
            Some(Err(Cause::Input(Problem::NoObject { .. })))
                if structures.lock().is_ordinary(reference) =>
            {
                return Ok(None);
            }
            Some(Err(cause)) => return Err(cause),
        };
        self.clusters.clear();
        for address in references.into_iter().filter_map(Address::non_null) {
            self.clusters.push(&Object::load(self.memory, address, ObjectKind::Cluster)?);
        }
        let contents = self.clusters.hash();

        let limit = self.builder.geometry_limit();
        let built = structures.lock().by_contents.get(&contents).and_then(Weak::upgrade);
        let built = built.filter(|proxy| proxy.is_exact_below(limit));
        if let Some(existing) = built.or_else(|| self.added.get(&contents).cloned()) {
            return Ok(Some(existing));
        }
        let proxy = self.proxies.add(&self.clusters)?;
        self.added.insert(contents, Arc::clone(&proxy));
        Ok(Some(proxy))
    }
}
