//! TLAS builds. The driver cannot trace an emulated BLAS, so each one that an instance names is
//! first built as an ordinary BLAS, and the TLAS is built from a copy of the instances that names those.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use ash::vk;
use cluster::{Address, Cluster, Geometry, ObjectKind, Position, Problem};
use gpu::{AccelerationStructure, Buffer, Gpu, Place, Submitter};
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128;

use crate::device::Shared;
use crate::fault::{At, Cause, Fault};
use crate::memory::Memory;
use crate::objects::Object;

const INSTANCE_SIZE: u64 = 64;
const MASK_OFFSET: usize = 51;
const REFERENCE_OFFSET: usize = 56;

/// Each geometry index takes a geometry of the ordinary BLAS, so above this they all become 0.
const MAX_GEOMETRY_INDEX: u32 = 4095;

/// One entry of `vkCmdBuildAccelerationStructuresKHR` that builds a TLAS.
#[derive(Clone, Copy)]
pub struct TopLevelBuild {
    pub flags: vk::BuildAccelerationStructureFlagsKHR,
    pub mode: vk::BuildAccelerationStructureModeKHR,
    pub source: vk::AccelerationStructureKHR,
    pub destination: vk::AccelerationStructureKHR,
    pub scratch: Address,
    pub geometry_flags: vk::GeometryFlagsKHR,
    pub instances: Address,
    pub array_of_pointers: bool,
    pub count: u32,
}

/// The program's own acceleration structures, and the stand-ins that they keep alive.
#[derive(Default)]
pub struct Structures {
    addresses: HashMap<vk::AccelerationStructureKHR, Vec<Address>>,
    /// How many handles each address has.
    known: HashMap<Address, usize>,
    in_use: HashMap<vk::AccelerationStructureKHR, Vec<Arc<AccelerationStructure>>>,
    by_contents: HashMap<u128, Weak<AccelerationStructure>>,
}

impl Structures {
    pub fn note_address(&mut self, structure: vk::AccelerationStructureKHR, address: Address) {
        let addresses = self.addresses.entry(structure).or_default();
        if !addresses.contains(&address) {
            addresses.push(address);
            *self.known.entry(address).or_default() += 1;
        }
    }

    pub fn note_copy(
        &mut self,
        from: vk::AccelerationStructureKHR,
        to: vk::AccelerationStructureKHR,
    ) {
        if let Some(stand_ins) = self.in_use.get(&from).cloned() {
            self.in_use.insert(to, stand_ins);
        }
    }

    pub fn forget(&mut self, structure: vk::AccelerationStructureKHR) {
        self.in_use.remove(&structure);
        for address in self.addresses.remove(&structure).unwrap_or_default() {
            if self.known.get_mut(&address).is_some_and(|handles| {
                *handles -= 1;
                *handles == 0
            }) {
                self.known.remove(&address);
            }
        }
    }
}

pub fn build(
    build: &TopLevelBuild,
    Shared { gpu, structures, driver, .. }: &Shared,
    memory: Memory<'_>,
) -> Result<(), Fault> {
    let mut builder =
        Builder { gpu, memory, structures, replaced: HashMap::new(), stand_ins: Vec::new() };
    let mut instances = Vec::new();
    for index in 0..build.count {
        let mut instance =
            builder.instance(build, index).at(|| format!("TLAS build, instance {index}"))?;
        if driver.fails_on_instance == Some(index) {
            instance[MASK_OFFSET] = 0;
        }
        instances.extend(instance);
    }
    builder.finish(build, &instances).at(|| "TLAS build".to_owned())
}

struct Builder<'a> {
    gpu: &'a Arc<Gpu>,
    memory: Memory<'a>,
    structures: &'a Mutex<Structures>,
    replaced: HashMap<Address, Address>,
    stand_ins: Vec<Arc<AccelerationStructure>>,
}

impl Builder<'_> {
    fn read(&mut self, what: &'static str, address: Address, size: u64) -> Result<Vec<u8>, Cause> {
        self.memory.read(address.range(size))?.ok_or(Cause::Outside { what, address, size })
    }

    fn instance(&mut self, build: &TopLevelBuild, index: u32) -> Result<Vec<u8>, Cause> {
        let address = if build.array_of_pointers {
            let pointer =
                self.read("its pointer", build.instances.offset(8 * u64::from(index)), 8)?;
            Address(bytemuck::pod_read_unaligned(&pointer))
        } else {
            build.instances.offset(INSTANCE_SIZE * u64::from(index))
        };
        let mut instance = self.read("the instance", address, INSTANCE_SIZE)?;
        let reference = Address(bytemuck::pod_read_unaligned(&instance[REFERENCE_OFFSET..]));
        if reference.is_null() {
            // lavapipe 25.0 mishandles inactive instances, so they get an empty BLAS that no ray sees.
            let identity: [f32; 12] = std::array::from_fn(|cell| f32::from(cell % 5 == 0));
            instance[..48].copy_from_slice(bytemuck::bytes_of(&identity));
            instance[MASK_OFFSET] = 0;
        }
        let replacement = match self.replaced.get(&reference) {
            Some(&known) => known,
            None => self.replace(reference)?,
        };
        self.replaced.insert(reference, replacement);
        instance[REFERENCE_OFFSET..].copy_from_slice(&replacement.0.to_le_bytes());
        Ok(instance)
    }

    /// The address of an ordinary BLAS with the triangles of the BLAS at `reference`.
    fn replace(&mut self, reference: Address) -> Result<Address, Cause> {
        let load = |address| Object::load(&mut self.memory, address, ObjectKind::BottomLevel);
        let references = match reference.non_null().map(load) {
            None => Vec::new(),
            Some(Ok(object)) => object.references(),
            Some(Err(Cause::Input(Problem::NoObject { .. })))
                if self.structures.lock().known.contains_key(&reference) =>
            {
                return Ok(reference);
            }
            Some(Err(cause)) => return Err(cause),
        };
        let load = |address| Object::load(&mut self.memory, address, ObjectKind::Cluster);
        let objects: Vec<_> = references
            .into_iter()
            .filter_map(Address::non_null)
            .map(load)
            .collect::<Result<_, _>>()?;
        let checksums: Vec<_> = objects.iter().map(Object::checksum).collect();
        let contents = xxh3_128(bytemuck::cast_slice(&checksums));

        let existing = self.structures.lock().by_contents.get(&contents).and_then(Weak::upgrade);
        let stand_in = match existing {
            Some(existing) => existing,
            None => {
                let clusters = objects.iter().map(Object::cluster).collect();
                Arc::new(build_stand_in(self.gpu, self.memory.submitter(), clusters)?)
            }
        };
        self.structures.lock().by_contents.insert(contents, Arc::downgrade(&stand_in));
        let address = stand_in.address();
        self.stand_ins.push(stand_in);
        Ok(address)
    }

    fn finish(mut self, build: &TopLevelBuild, instances: &[u8]) -> gpu::Result<()> {
        let instances = Buffer::holding(self.gpu, instances)?;
        let geometry =
            [gpu::instances_geometry(instances.address(), false).flags(build.geometry_flags)];
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default()
            .ty(vk::AccelerationStructureTypeKHR::TOP_LEVEL)
            .flags(build.flags)
            .mode(build.mode)
            .src_acceleration_structure(build.source)
            .dst_acceleration_structure(build.destination)
            .geometries(&geometry)
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address: build.scratch.0 });
        self.memory.submitter().run(|recorder| recorder.build_structure(info, &[build.count]))?;
        let mut structures = self.structures.lock();
        structures.in_use.insert(build.destination, self.stand_ins);
        structures.by_contents.retain(|_, stand_in| stand_in.strong_count() > 0);
        Ok(())
    }
}

/// The triangles of one geometry index, and the flags that all of them have.
#[derive(Clone)]
struct Group {
    triangles: Vec<[Position; 3]>,
    shared_flags: u32,
}

fn build_stand_in(
    gpu: &Arc<Gpu>,
    submitter: &mut Submitter,
    mut clusters: Vec<Cluster>,
) -> gpu::Result<AccelerationStructure> {
    sort_spatially(&mut clusters);
    let highest =
        clusters.iter().flat_map(|cluster| &cluster.geometry).map(|geometry| geometry.index).max();
    let last = highest.filter(|&highest| highest <= MAX_GEOMETRY_INDEX).unwrap_or(0);
    let mut groups =
        vec![Group { triangles: Vec::new(), shared_flags: u32::MAX }; last as usize + 1];
    for cluster in &clusters {
        // A triangle that is not finite is inactive, and on lavapipe would spoil the whole BLAS.
        let finite = |(triangle, _): &([Position; 3], _)| {
            triangle.as_flattened().iter().all(|x| x.is_finite())
        };
        for (triangle, geometry) in cluster.triangles().zip(&cluster.geometry).filter(finite) {
            let group = &mut groups[geometry.index.min(last) as usize];
            group.triangles.push(triangle);
            group.shared_flags &= geometry.flags;
        }
    }
    if groups.iter().all(|group| group.triangles.is_empty()) {
        // A point keeps the bounds finite, and cannot be hit.
        groups[0].triangles.push([[0.0; 3]; 3]);
    }

    let all: Vec<_> = groups.iter().flat_map(|group| &group.triangles).copied().collect();
    let vertices = Buffer::holding(gpu, bytemuck::cast_slice(&all))?;
    let counts: Vec<_> = groups.iter().map(|group| group.triangles.len() as u32).collect();
    let mut geometries = gpu::packed_geometries(vertices.address(), &counts);
    for (geometry, group) in geometries.iter_mut().zip(&groups) {
        // Never calling any-hit twice is always allowed, so only opacity has to be kept.
        geometry.flags = vk::GeometryFlagsKHR::NO_DUPLICATE_ANY_HIT_INVOCATION;
        if group.shared_flags & Geometry::OPAQUE != 0 {
            geometry.flags |= vk::GeometryFlagsKHR::OPAQUE;
        }
    }
    let structure = AccelerationStructure::new(
        gpu,
        vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_BUILD,
        &geometries,
        &counts,
    )?;
    let scratch = Buffer::new(gpu, structure.scratch_size(), Place::Device)?;
    submitter.run(|recorder| structure.build(recorder, &geometries, &counts, scratch.address()))?;
    Ok(structure)
}

/// lavapipe builds its tree from triangles in the order given, and is slow unless neighbours are near.
fn sort_spatially(clusters: &mut [Cluster]) {
    let place = |cluster: &Cluster, axis: usize| {
        cluster.positions.first().map_or(0.0, |position| position[axis])
    };
    if clusters.len() < 3 {
        return;
    }
    let extent = |axis: usize| {
        let places = clusters.iter().map(|cluster| place(cluster, axis));
        places.clone().fold(f32::MIN, f32::max) - places.fold(f32::MAX, f32::min)
    };
    let axis = (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
    let middle = clusters.len() / 2;
    clusters.select_nth_unstable_by(middle, |a, b| place(a, axis).total_cmp(&place(b, axis)));
    let (near, far) = clusters.split_at_mut(middle);
    sort_spatially(near);
    sort_spatially(far);
}
