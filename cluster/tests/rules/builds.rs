//! Ordinary builds, with their contexts, for the end of a session.

use cluster::context::{BuildContext, StructureLimits};
use cluster::host::BuildSizes;
use cluster::layout::Struct;
use cluster::records::MoveInfo;
use cluster::scene::structs::{
    BuildInfo, CopyInfo, InstancesInfo, MicromapInfo, MicromapTriangle, MicromapUsage, RangeInfo,
    TrianglesInfo,
};
use cluster::scene::{Instance, push_piece};
use cluster::{Address, Input, ObjectKind, Operation, Source};
use fixtures::{INPUTS, SCRATCH, TestRecord, floats};

use crate::session::*;

pub const ALLOW_UPDATE: u32 = 1;
pub const NEEDS: BuildSizes =
    BuildSizes { structure: 1024, update_scratch: 256, build_scratch: 512 };
pub const IDENTITY: [f32; 12] = [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0];

/// Where the ordinary structure with this number is.
pub fn structure(number: u64) -> Address {
    at(20, number)
}

fn context_of(number: u64) -> BuildContext {
    let mut context = BuildContext::default();
    context.required = Some(NEEDS);
    context.destination = Some(structure(number).range(NEEDS.structure));
    context
}

fn scratch_of(number: u64) -> Address {
    SCRATCH.start.offset(NEEDS.build_scratch * number)
}

/// An ordinary BLAS whose geometries are one triangle, or a TLAS if it has instances.
#[derive(Clone)]
pub struct Build {
    pub info: BuildInfo,
    pub context: BuildContext,
    pub to: Address,
    pub range: RangeInfo,
    pub geometries: Vec<TrianglesInfo>,
    pub indices: Vec<u8>,
    pub vertices: [f32; 12],
    pub transform: [f32; 12],
    pub array: InstancesInfo,
    pub instances: Vec<Instance>,
    pub pointers: Vec<Address>,
}

impl Build {
    pub fn bottom_level(number: u64) -> Self {
        let geometry = TrianglesInfo {
            vertex_format: 106,
            vertices: INPUTS.start,
            vertex_stride: 12,
            max_vertex: 3,
            indices: INPUTS.start,
            ..Default::default()
        };
        Self {
            info: BuildInfo {
                level: 1,
                flags: ALLOW_UPDATE,
                scratch: scratch_of(number),
                ..Default::default()
            },
            context: context_of(number),
            to: structure(number),
            range: RangeInfo { count: 1, ..Default::default() },
            geometries: vec![geometry],
            indices: vec![0, 0, 1, 0, 2, 0],
            vertices: IDENTITY,
            transform: IDENTITY,
            array: InstancesInfo { kind: 2, data: INPUTS.start, ..Default::default() },
            instances: Vec::new(),
            pointers: Vec::new(),
        }
    }

    /// With two instances of the session's ordinary BLAS.
    pub fn top_level(number: u64) -> Self {
        let mut build = Self::bottom_level(number);
        build.info.level = 0;
        build.instances = vec![Instance::at_origin(at(MESHES, 0)); 2];
        build
    }

    pub fn updating(mut self, source: u64) -> Self {
        self.info.mode = 1;
        self.context.update_source = Some(structure(source));
        self.context.source = Some(structure(source).range(NEEDS.structure));
        self
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn record(&self) -> TestRecord {
        let mut structs = Vec::new();
        let mut contents = Vec::new();
        if self.instances.is_empty() {
            for geometry in &self.geometries {
                structs.extend([geometry.to_bytes(), self.range.to_bytes()].concat());
                let transform =
                    if geometry.transform.is_null() { Vec::new() } else { floats(self.transform) };
                for piece in [&self.indices, &floats(self.vertices), &transform] {
                    push_piece(&mut contents, piece);
                }
            }
        } else {
            let range = RangeInfo { count: self.instances.len() as u32, ..self.range };
            structs = [self.array.to_bytes(), range.to_bytes()].concat();
            push_piece(&mut contents, &Vec::from_iter(self.instances.iter().flat_map(|it| it.0)));
            push_piece(
                &mut contents,
                &Vec::from_iter(self.pointers.iter().flat_map(|it| it.0.to_le_bytes())),
            );
        }
        TestRecord::new(&self.info, self.to)
            .with(Source::Structs, structs)
            .with(Source::Contents, contents)
    }
}

/// An array of one micromap, which is structure 7.
pub struct Micromaps {
    pub info: MicromapInfo,
    pub usage: MicromapUsage,
    pub triangle: MicromapTriangle,
    pub context: BuildContext,
}

impl Session {
    /// Appends one command, and gives its number.
    pub fn build(&mut self, builds: &[Build]) -> usize {
        let is_top = !builds[0].instances.is_empty();
        let operation = if is_top { Operation::BuildTopLevel } else { Operation::BuildMeshes };
        let command = self.append(operation, builds.iter().map(Build::record).collect());
        let mut limits = StructureLimits::default();
        limits.max_geometries = 2;
        limits.max_instances = 4;
        limits.max_primitives = 3;
        limits.scratch_alignment = 128;
        self.context(command).limits = Some(limits);
        self.context(command).builds = builds.iter().map(|build| build.context).collect();
        command
    }

    pub fn copy(&mut self, [from, to]: [Address; 2], compacts: bool) -> usize {
        let mut record = TestRecord::new(&CopyInfo { compacts }, to);
        MoveInfo { source: from }.write(&mut record.bytes);
        let command = self.append(Operation::Copy, vec![record]);
        self.command(command, |it| {
            it.header.parameters.input = Input::of_copy(ObjectKind::BottomLevel)
        });
        command
    }

    pub fn micromaps(&mut self, change: impl FnOnce(&mut Micromaps)) {
        let mut made = Micromaps {
            info: MicromapInfo {
                data: INPUTS.start,
                triangles: INPUTS.start,
                scratch: SCRATCH.start,
                ..Default::default()
            },
            usage: MicromapUsage { count: 1, level: 0, format: 1 },
            triangle: MicromapTriangle { offset: 0, level: 0, format: 1 },
            context: context_of(7),
        };
        change(&mut made);
        let mut contents = Vec::new();
        push_piece(&mut contents, &made.triangle.to_bytes());
        push_piece(&mut contents, &[0]);
        let record = TestRecord::new(&made.info, structure(7))
            .with(Source::Structs, made.usage.to_bytes())
            .with(Source::Contents, contents);
        let command = self.append(Operation::BuildMicromaps, vec![record]);
        self.context(command).builds = vec![made.context];
    }
}
