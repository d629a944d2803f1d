//! One cluster command together with the memory that it builds into.

use cluster::host::{CommandsInfo, MoveLimits};
use cluster::{Address, Input, Limits, Mode, Operation, Parameters};
use gpu::{Buffer, Device, Place, Recorder};

const PREFER_FAST_TRACE: u32 = 4;

pub struct Batch {
    pub parameters: Parameters,
    objects: Buffer,
    _scratch_and_sizes: [Buffer; 2],
}

/// An array in GPU memory, and the step between its elements.
pub type Array = (Address, u64);

impl Batch {
    /// The driver places the objects, and writes where to `addresses`.
    pub fn new(
        device: &Device,
        (operation, limits): (Operation, Limits),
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
            _ => needed.structure,
        };
        let buffer = |size| Buffer::new(&device.gpu, size, Place::Device);
        let count = u64::from(count);
        let (objects, scratch, sizes) =
            (buffer(room)?, buffer(needed.scratch())?, buffer(4 * count)?);
        let info = CommandsInfo {
            implicit_data: objects.address(),
            scratch: scratch.address(),
            addresses: addresses.0,
            addresses_stride: addresses.1,
            addresses_size: addresses.1 * count,
            sizes: sizes.address(),
            sizes_stride: 4,
            sizes_size: 4 * count,
            infos: infos.0,
            infos_stride: infos.1,
            infos_size: infos.1 * count,
            ..CommandsInfo::default()
        };
        Ok(Self {
            parameters: Parameters { input, info },
            objects,
            _scratch_and_sizes: [scratch, sizes],
        })
    }

    /// A move that packs this batch's objects tightly, and writes where to `addresses`. The address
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
            (Operation::Move, limits),
            input.max_count,
            (info.addresses, info.addresses_stride),
            addresses,
        )
    }

    pub fn record(&self, device: &Device, recorder: &Recorder<'_>) {
        device.record(recorder, &self.parameters);
        recorder.barrier();
    }
}
