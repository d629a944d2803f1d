//! One cluster command together with the memory that it builds into.

use cluster::host::{CommandsInfo, MoveLimits};
use cluster::{Input, Limits, Mode, Operation, Parameters};
use gpu::{Buffer, Device, MemoryKind, Recorder};

use crate::memory::Array;

const PREFER_FAST_TRACE: u32 = 4;

pub struct ClusterCommand {
    pub parameters: Parameters,
    objects: Buffer,
    _scratch_and_sizes: [Buffer; 2],
}

impl ClusterCommand {
    /// The driver places the objects, and writes where to `addresses`.
    pub fn new(
        device: &Device,
        operation: Operation,
        limits: Limits,
        count: u32,
        infos: Array,
        addresses: Array,
    ) -> gpu::Result<Self> {
        let input = Input {
            operation,
            mode: Mode::Implicit,
            max_count: count,
            flags: PREFER_FAST_TRACE,
            limits,
        };
        let needed = device.sizes(&input);
        let room = match limits {
            Limits::Move(limits) => limits.max_bytes.max(needed.structure),
            Limits::Triangles(_) | Limits::BottomLevel(_) | Limits::None => needed.structure,
        };
        let buffer = |size| Buffer::new(&device.gpu, size, MemoryKind::Device);
        let count = u64::from(count);
        let objects = buffer(room)?;
        let scratch = buffer(needed.scratch())?;
        let sizes = buffer(4 * count)?;
        let info = CommandsInfo {
            implicit_data: objects.address(),
            scratch: scratch.address(),
            addresses: addresses.address,
            addresses_stride: addresses.stride,
            addresses_size: addresses.stride * count,
            sizes: sizes.address(),
            sizes_stride: 4,
            sizes_size: 4 * count,
            infos: infos.address,
            infos_stride: infos.stride,
            infos_size: infos.stride * count,
            ..CommandsInfo::default()
        };
        Ok(Self {
            parameters: Parameters { input, info },
            objects,
            _scratch_and_sizes: [scratch, sizes],
        })
    }

    /// A move that packs this command's objects tightly, and writes where to `addresses`. The address
    /// array of the build serves as its records.
    pub fn compaction(&self, device: &Device, addresses: Array) -> gpu::Result<Self> {
        let Parameters { input, info } = self.parameters;
        let object_type = input.object_kind().map_or(0, |kind| kind as u32);
        let limits = Limits::Move(MoveLimits {
            object_type,
            no_overlap: true,
            max_bytes: self.objects.size(),
        });
        Self::new(
            device,
            Operation::Move,
            limits,
            input.max_count,
            Array { address: info.addresses, stride: info.addresses_stride },
            addresses,
        )
    }

    pub fn record(&self, device: &Device, recorder: &Recorder<'_>) {
        device.record(recorder, &self.parameters);
        recorder.barrier();
    }
}
