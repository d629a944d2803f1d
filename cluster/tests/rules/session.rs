//! A session with one command of each kind, in which a test plants one fault.

use std::collections::BTreeMap;

use cluster::check::{Checker, Finding};
use cluster::context::CommandContext;
use cluster::host::{BottomLevelLimits, BuildSizes, CommandsInfo, MoveLimits, TriangleLimits};
use cluster::layout::Struct;
use cluster::records::TemplateIndicesInfo;
use cluster::scene::structs::{
    BuffersNv, BuildInfo, BuildInfoNv, GeometryNv, RangeInfo, TraceInfo, TrianglesInfo, TrianglesNv,
};
use cluster::scene::{Instance, push_piece};
use cluster::{
    Address, Buffer, Command, Device, DeviceId, Event, Limits, Mode, ObjectKind, Operation,
    Pipeline, PipelineId, SizeQuery, Source,
};
use fixtures::{INPUTS, TestRecord, bottom_level, floats, instance, moved, top_level, triangles};

/// The commands, in order. Those of the extension have two records, and tests change the second.
pub const CLUSTERS: usize = 0;
pub const TEMPLATES: usize = 1;
pub const INSTANCES: usize = 2;
pub const INDICES: usize = 3;
pub const BOTTOM: usize = 4;
pub const MOVES: usize = 5;
pub const MESHES: usize = 6;
pub const TOP: usize = 7;
pub const RAYS: usize = 8;

/// Where a command puts the object of one of its records.
pub fn at(command: usize, record: u64) -> Address {
    Address(0x1_0000 * (command as u64 + 1) + 0x1000 * record)
}

type Edit = Box<dyn Fn(&mut Command)>;

pub struct Session {
    pub set_up: Vec<Event>,
    records: Vec<(Operation, Vec<TestRecord>)>,
    edits: Vec<(usize, Edit)>,
    /// Each comes just before the command with its number.
    between: Vec<(usize, Event)>,
    queries: Vec<(usize, BuildSizes, Edit)>,
    contexts: BTreeMap<usize, CommandContext>,
}

fn meshes(info: TrianglesNv, buffers: BuffersNv) -> TestRecord {
    let mut contents = Vec::new();
    let indices = [0; 3 * 4];
    let vertices = floats([0.0; 9]);
    [&indices[..if info.index_type == 0 { 6 } else { 12 }], &vertices, &floats([0.0; 12])]
        .iter()
        .for_each(|it| push_piece(&mut contents, it));
    let structs = [info.to_bytes(), buffers.to_bytes(), GeometryNv::default().to_bytes()].concat();
    TestRecord::new(&BuildInfoNv::default(), at(MESHES, 0))
        .with(Source::Structs, structs)
        .with(Source::Contents, contents)
}

impl Session {
    pub fn new() -> Self {
        let two = |make: &dyn Fn(u64) -> TestRecord| vec![make(0), make(1)];
        let of_triangles = |operation, command| {
            (operation, two(&|it| triangles(operation, it as u32, at(command, it))))
        };
        let rays =
            TraceInfo { pipeline: PipelineId(1), allows_clusters: true, ..Default::default() };
        let records = vec![
            of_triangles(Operation::BuildCluster, CLUSTERS),
            of_triangles(Operation::BuildTemplate, TEMPLATES),
            (Operation::Instantiate, two(&|it| instance(at(TEMPLATES, it), 0, at(INSTANCES, it)))),
            (
                Operation::GetTemplateIndices,
                two(&|it| {
                    TestRecord::new(
                        &TemplateIndicesInfo { template: at(TEMPLATES, it) },
                        at(INDICES, it),
                    )
                }),
            ),
            (
                Operation::BuildBottomLevel,
                two(&|it| bottom_level(&[at(CLUSTERS, 0), at(CLUSTERS, 1)], at(BOTTOM, it))),
            ),
            (Operation::Move, two(&|it| moved(at(INSTANCES, it), at(MOVES, it)))),
            (Operation::BuildMeshesNv, Vec::new()),
            (Operation::BuildTopLevel, Vec::new()),
            (Operation::TraceRays, vec![TestRecord::new(&rays, Address::NULL)]),
        ];
        let pipeline = Pipeline {
            device: DeviceId(0),
            id: PipelineId(1),
            allows_clusters: Some(true),
            is_library: false,
            libraries: Vec::new(),
        };
        let between = vec![(RAYS, Event::Pipeline(pipeline))];
        let mut session = Self {
            set_up: fixtures::set_up_events(),
            records,
            edits: Vec::new(),
            between,
            queries: Vec::new(),
            contexts: BTreeMap::new(),
        };
        session.nv(|_, _| {});
        session.instances(&[at(BOTTOM, 1), at(MESHES, 0)]);
        session
    }

    pub fn made(&mut self, command: usize) -> &mut TestRecord {
        self.records[command].1.last_mut().unwrap()
    }

    pub fn record<T: Struct>(&mut self, command: usize, change: impl FnOnce(&mut T)) {
        *self.made(command) = self.made(command).clone().change(change);
    }

    pub fn array(&mut self, command: usize, source: Source, bytes: Vec<u8>) {
        self.made(command).arrays[source] = bytes;
    }

    pub fn references(&mut self, clusters: &[Address]) {
        *self.made(BOTTOM) = bottom_level(clusters, at(BOTTOM, 1));
    }

    pub fn instances(&mut self, bottom_levels: &[Address]) {
        let instances: Vec<_> = bottom_levels.iter().copied().map(Instance::at_origin).collect();
        self.records[TOP].1 = vec![top_level(&instances, at(TOP, 0))];
    }

    pub fn nv(&mut self, change: impl FnOnce(&mut TrianglesNv, &mut BuffersNv)) {
        let mut info = TrianglesNv {
            vertex_count: 3,
            vertex_stride: 12,
            vertex_format: 106,
            index_count: 3,
            ..Default::default()
        };
        let mut buffers =
            BuffersNv { vertices: INPUTS.start, indices: INPUTS.start, transform: INPUTS.start };
        change(&mut info, &mut buffers);
        self.records[MESHES].1 = vec![meshes(info, buffers)];
    }

    /// Builds the ordinary BLAS through KHR instead.
    pub fn ordinary(&mut self, vertex_format: u32) {
        let info = TrianglesInfo {
            vertex_format,
            vertices: INPUTS.start,
            indices: INPUTS.start,
            max_vertex: 2,
            ..Default::default()
        };
        let structs =
            [info.to_bytes(), RangeInfo { count: 1, ..Default::default() }.to_bytes()].concat();
        let made =
            TestRecord { bytes: BuildInfo::default().to_bytes(), ..self.made(MESHES).clone() };
        self.records[MESHES] = (Operation::BuildMeshes, vec![made.with(Source::Structs, structs)]);
    }

    pub fn command(&mut self, command: usize, change: impl Fn(&mut Command) + 'static) {
        self.edits.push((command, Box::new(change)));
    }

    pub fn host(&mut self, command: usize, change: impl Fn(&mut CommandsInfo) + 'static) {
        self.command(command, move |it| change(&mut it.header.parameters.info));
    }

    pub fn mode(&mut self, command: usize, mode: Mode) {
        self.command(command, move |it| it.header.parameters.input.mode = mode);
    }

    /// Makes a command implicit, with its memory and its two objects from `start` on.
    pub fn implicit(&mut self, command: usize, start: Address) {
        self.mode(command, Mode::Implicit);
        self.host(command, move |info| info.implicit_data = start);
        self.command(command, move |it| it.addresses = vec![start, start.offset(256)]);
    }

    pub fn triangle_limits(
        &mut self,
        command: usize,
        change: impl Fn(&mut TriangleLimits) + 'static,
    ) {
        self.command(command, move |it| {
            if let Limits::Triangles(limits) = &mut it.header.parameters.input.limits {
                change(limits)
            }
        });
    }

    pub fn reference_limits(&mut self, change: impl Fn(&mut BottomLevelLimits) + 'static) {
        self.command(BOTTOM, move |it| {
            if let Limits::BottomLevel(limits) = &mut it.header.parameters.input.limits {
                change(limits)
            }
        });
    }

    pub fn move_limits(&mut self, change: impl Fn(&mut MoveLimits) + 'static) {
        self.command(MOVES, move |it| {
            if let Limits::Move(limits) = &mut it.header.parameters.input.limits {
                change(limits)
            }
        });
    }

    /// A size query with a command's input, after `change`. The sizes are of the structure, then of the two scratches.
    pub fn query(
        &mut self,
        command: usize,
        [structure, build_scratch, update_scratch]: [u64; 3],
        change: impl Fn(&mut Command) + 'static,
    ) {
        self.queries.push((
            command,
            BuildSizes { structure, update_scratch, build_scratch },
            Box::new(change),
        ));
    }

    /// Adds a command at the end, and gives its number.
    pub fn append(&mut self, operation: Operation, records: Vec<TestRecord>) -> usize {
        self.records.push((operation, records));
        self.records.len() - 1
    }

    pub fn command_count(&self) -> usize {
        self.records.len()
    }

    pub fn context(&mut self, command: usize) -> &mut CommandContext {
        self.contexts.entry(command).or_default()
    }

    /// Ends the session during a command, which then has written nothing.
    pub fn hang_in(&mut self, command: usize) {
        self.records.truncate(command + 1);
        self.command(command, |it| {
            it.header.outcome = cluster::Outcome::InFlight;
            it.sizes.clear();
        });
    }

    pub fn before(&mut self, command: usize, event: Event) {
        self.between.push((command, event));
    }

    pub fn device(&mut self) -> &mut Device {
        let Event::Device(device) = &mut self.set_up[0] else { unreachable!() };
        device
    }

    pub fn buffer(&mut self, name: &str) -> &mut Buffer {
        let buffers = self
            .set_up
            .iter_mut()
            .filter_map(|it| if let Event::Buffer(buffer) = it { Some(buffer) } else { None });
        buffers.into_iter().find(|buffer| buffer.name == name).unwrap()
    }

    pub fn events(&self) -> Vec<Event> {
        let mut events = self.set_up.clone();
        for (index, (operation, records)) in self.records.iter().enumerate() {
            let mut command =
                fixtures::command(index as u64, *operation, ObjectKind::Cluster, records);
            self.edits.iter().filter(|it| it.0 == index).for_each(|it| it.1(&mut command));
            command.header.resolved = fixtures::resolved(&command.header.parameters);
            for (_, sizes, change) in self.queries.iter().filter(|it| it.0 == index) {
                let mut asked = command.clone();
                change(&mut asked);
                events.push(Event::SizeQuery(SizeQuery {
                    device: DeviceId(0),
                    input: asked.header.parameters.input,
                    sizes: *sizes,
                }));
            }
            events.extend(self.between.iter().filter(|it| it.0 == index).map(|it| it.1.clone()));
            events.push(Event::Command(command));
        }
        let at_end = self.between.iter().filter(|it| it.0 == self.records.len());
        events.extend(at_end.map(|it| it.1.clone()));
        events
    }

    pub fn check(&self) -> Vec<Finding> {
        let (checker, findings) = self.observe();
        [findings, checker.finish()].concat()
    }

    pub fn observe(&self) -> (Checker, Vec<Finding>) {
        let mut checker = Checker::default();
        let mut findings = Vec::new();
        for event in self.events() {
            let context = match &event {
                Event::Command(command) => self.contexts.get(&(command.header.index.0 as usize)),
                _ => None,
            };
            findings.extend(
                checker.observe_in_context(&event, context.unwrap_or(CommandContext::NONE)),
            );
        }
        (checker, findings)
    }
}
