//! The commands of each workload. The surface and its motion are those of tests/programs/c/workloads.

use cluster::records::{BottomLevelInfo, InstantiateInfo};
use cluster::{Address, Command, Mode, ObjectKind, Operation, Source};
use fixtures::{INPUTS, Random, TestRecord, floats};

const CLUSTERS: u32 = 65_536;
const SIDE: u32 = 7;
const VERTICES: u32 = SIDE * SIDE;
const PATCHES_ACROSS: u32 = 256;
const MESH_ACROSS: u32 = PATCHES_ACROSS * (SIDE - 1) + 1;

const BLAS: u32 = 37_000;
const REFERENCES: u64 = 16;
const RESIDENT_CLAS: u64 = 20_000;
const STREAMED_CLAS: u32 = 5000;

#[derive(Clone, Copy)]
pub enum Scene {
    Animated,
    /// All records name one vertex buffer.
    AnimatedMesh,
    /// They are instances of 1,024 clusters.
    AnimatedInstances,
    Unchanging,
    Streaming,
    RandomReferences,
    NearReferences,
    /// A tenth of the BLAS choose anew in each frame.
    FewNewReferences,
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub scene: Scene,
    /// Records change places in groups of this many.
    pub shuffled_by: Option<usize>,
    pub mode: Mode,
}

fn roughness(mut seed: u32) -> f32 {
    for _ in 0..3 {
        seed = (seed ^ seed >> 15).wrapping_mul(0x2c1b_3c6d).wrapping_add(1);
    }
    (seed >> 8) as f32 * (0.4 / (1 << 24) as f32)
}

fn rest_position(patch: u32, vertex: u32) -> [f32; 3] {
    let row = patch / PATCHES_ACROSS * (SIDE - 1) + vertex / SIDE;
    let column = patch % PATCHES_ACROSS * (SIDE - 1) + vertex % SIDE;
    let index = row * MESH_ACROSS + column;
    let around = (column as f32 + roughness(3 * index)) * (6.2 / MESH_ACROSS as f32);
    let height = (row as f32 + roughness(3 * index + 1)) / 500.0;
    let radius = 1.0 + 0.2 * (5.0 * around + 3.0 * height).sin() + roughness(3 * index + 2) / 500.0;
    [radius * around.cos(), height, radius * around.sin()]
}

/// A patch of a surface that twists to and fro, once in 240 frames.
fn patch(patch: u32, frame: u64) -> Vec<u8> {
    let twist = 0.3 * (frame as f32 * (std::f32::consts::TAU / 240.0)).sin();
    floats((0..VERTICES).flat_map(|vertex| {
        let [x, y, z] = rest_position(patch, vertex);
        let half = twist * y / 2.0;
        let cosine = (1.0 - half * half) / (1.0 + half * half);
        let sine = 2.0 * half / (1.0 + half * half);
        [cosine * x + sine * z, y + 0.2 * twist * x, cosine * z - sine * x]
    }))
}

/// Objects differ in size, and are aligned to 128 bytes.
fn object(number: u64) -> Address {
    Address((7 << 32) + 1920 * number + 128 * (number * number % 7))
}

fn instantiation(id: u32, has_own_buffer: bool, vertices: Vec<u8>) -> TestRecord {
    let offset = if has_own_buffer { u64::from(id * VERTICES * 12) } else { 0 };
    let info = InstantiateInfo {
        template: object(u64::from(CLUSTERS + id)),
        vertex_buffer: INPUTS.start.offset(offset),
        ..Default::default()
    };
    TestRecord::new(&info, object(id.into())).with(Source::Vertices, vertices)
}

/// A BLAS's choice of references, which is another for each `version`.
fn bottom_level(id: u32, version: u64, are_near: bool) -> TestRecord {
    let mut random =
        Random(xxhash_rust::xxh3::xxh3_64(&(version << 32 | u64::from(id)).to_le_bytes()));
    let mut next = random.below(RESIDENT_CLAS);
    let choose = |_| {
        next += if are_near { 1 + random.below(3) } else { random.below(RESIDENT_CLAS) };
        object(next % RESIDENT_CLAS)
    };
    let clusters: Vec<_> = (0..REFERENCES).map(choose).collect();
    fixtures::bottom_level(&clusters, object(RESIDENT_CLAS + u64::from(id)))
        .change(|info: &mut BottomLevelInfo| info.references.0 += 8 * REFERENCES * u64::from(id))
}

impl Workload {
    fn records(self, frame: u64) -> (Operation, Vec<TestRecord>) {
        let clusters = |count, make: &dyn Fn(u32) -> TestRecord| {
            (Operation::Instantiate, (0..count).map(make).collect())
        };
        let levels = |make: &dyn Fn(u32) -> TestRecord| {
            (Operation::BuildBottomLevel, (0..BLAS).map(make).collect())
        };
        match self.scene {
            Scene::Animated => clusters(CLUSTERS, &|id| instantiation(id, true, patch(id, frame))),
            Scene::AnimatedMesh => {
                clusters(CLUSTERS, &|id| instantiation(id, false, patch(id, frame)))
            }
            Scene::AnimatedInstances => {
                clusters(CLUSTERS, &|id| instantiation(id, false, patch(30_000 + id % 1024, frame)))
            }
            Scene::Unchanging => clusters(10_000, &|id| instantiation(id, false, patch(id, 0))),
            Scene::Streaming => clusters(STREAMED_CLAS, &|id| {
                instantiation(id, true, patch(frame as u32 * STREAMED_CLAS + id, 0))
            }),
            Scene::RandomReferences => levels(&|id| bottom_level(id, frame, false)),
            Scene::NearReferences => levels(&|id| bottom_level(id, frame, true)),
            Scene::FewNewReferences => {
                levels(&|id| bottom_level(id, (frame + u64::from(id) * 7919 % 10) / 10, true))
            }
        }
    }

    pub fn command(self, frame: u64) -> Command {
        let (operation, mut records) = self.records(frame);
        let places: Vec<_> = records.iter().map(|record| record.to).collect();
        if let Some(group) = self.shuffled_by {
            let mut random = Random(frame);
            for own in 1..records.len() / group {
                let other = random.below(own as u64 + 1) as usize;
                (0..group).for_each(|it| records.swap(own * group + it, other * group + it));
            }
        }
        let mut command = fixtures::command(frame, operation, ObjectKind::Cluster, &records);
        command.header.parameters.input.mode = self.mode;
        if self.mode == Mode::Implicit {
            command.addresses = places;
        }
        command
    }
}
