//! The layer's state for one device.

use std::collections::HashMap;
use std::sync::Arc;

use ash::{ext, khr, vk};
use cluster::host::Features;
use cluster::layout::Struct;
use cluster::{Address, AddressRange, DeviceId, Event};
use gpu::extension;
use gpu::extension::Functions;
use gpu::layer::{NewDevice, chain};
use parking_lot::Mutex;

use super::address_commands::AddressCommands;
use super::command_buffers::CommandBuffers;
use super::extensions;
use super::labels::Labels;
use super::messenger::Messenger;
use super::objects::SceneObjects;
use super::order::QueueOrder;
use super::queue_locks::QueueLocks;
use crate::copy::{Passes, Ring};
use crate::manifest::FRAME_BOUNDARY;
use crate::pending::{PendingSubmits, SharedDevice};
use crate::session::Session;

pub struct Capture {
    pub session: &'static Session,
    pub shared: Arc<SharedDevice>,
    pub command_buffers: CommandBuffers,
    pub labels: Mutex<HashMap<vk::Queue, Labels>>,
    /// Locked before the pending submits.
    pub order: Mutex<QueueOrder>,
    /// Set where findings are to go to the program.
    messenger: Option<Messenger>,
    pub queue_locks: QueueLocks,
    /// Why no command on this device can be captured.
    pub unsupported: Option<&'static str>,
    /// Whether the layers below must not see frame marks.
    pub hides_frame_marks: bool,
    pub scene: SceneObjects,
    /// Absent on a device that is captured without the extension.
    pub clusters: Option<Functions>,
    pub swapchain: khr::swapchain::DeviceFn,
    pub debug_utils: ext::debug_utils::DeviceFn,
    pub conditional: ext::conditional_rendering::DeviceFn,
    pub address_commands: AddressCommands,
    pub shader_object: ext::shader_object::DeviceFn,
}

fn describe(device: &NewDevice<'_>, id: DeviceId) -> cluster::Device {
    // SAFETY: the create info is valid, and a struct of that type has that layout.
    let has_feature = unsafe {
        chain::all(device.info.p_next).any(|node| {
            Some((*node).s_type.as_raw() as u32) == Features::LAYOUT.structure_type
                && extension::read::<Features>(node.cast()).enabled
        })
    };
    cluster::Device {
        id,
        has_feature,
        application: device.instance.application.clone(),
        engine: device.instance.engine.clone(),
        uncaptured_extensions: extensions::uncaptured(device.extensions),
        ..device.adapter.description.clone()
    }
}

impl Capture {
    pub fn new(device: &NewDevice<'_>, session: &'static Session) -> gpu::Result<Self> {
        // SAFETY: the names are looked up on this device.
        let clusters = unsafe { Functions::load(|name| device.find(name)) };
        if clusters.is_none() && device.extensions.contains(&cluster::EXTENSION) {
            return Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT.into());
        }
        if !device.has_device_addresses() || !device.has_device_scope() {
            return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT.into());
        }
        let gpu = device.gpu_without_builds()?;
        // SAFETY: it is dropped before this function returns.
        let mut submitter = unsafe { device.submitter(&gpu) }?;
        let passes = Passes::new(
            &gpu,
            &mut submitter,
            Ring::new(device, &gpu, session.config.buffer_bytes)?,
            device.adapter.max_push_size,
        )?;

        let id = session.next_device_id();
        let mut pending = PendingSubmits::new(id);
        pending.note(Event::Device(describe(device, id)));
        let fault = device.has_wanted.then(|| ext::device_fault::DeviceFn::load(device.loader()));
        let shared = Arc::new(SharedDevice {
            id,
            gpu,
            passes,
            pending: Mutex::new(pending),
            claims: Mutex::default(),
            fault_functions: fault,
        });

        // SAFETY: the create info is valid.
        let group =
            unsafe { chain::find::<vk::DeviceGroupDeviceCreateInfo<'_>>(device.info.p_next) };
        if device.extensions.contains(&FRAME_BOUNDARY.name) {
            session.frames.lock().stop_counting_submits();
        }
        session.add_device(Arc::clone(&shared));
        Ok(Self {
            session,
            shared,
            command_buffers: CommandBuffers::default(),
            labels: Mutex::default(),
            order: Mutex::default(),
            messenger: Messenger::new(device).filter(|_| session.config.checks),
            queue_locks: QueueLocks::new(device),
            unsupported: group
                .filter(|it| it.physical_device_count > 1)
                .map(|_| "its device is a group of GPUs"),
            hides_frame_marks: !device.provided.is_empty(),
            scene: SceneObjects::new(device),
            clusters,
            swapchain: khr::swapchain::DeviceFn::load(device.loader()),
            debug_utils: ext::debug_utils::DeviceFn::load(device.loader()),
            conditional: ext::conditional_rendering::DeviceFn::load(device.loader()),
            address_commands: AddressCommands::load(device),
            shader_object: ext::shader_object::DeviceFn::load(device.loader()),
        })
    }

    /// Runs the layer's own work, unless capture has stopped. A panic stops capture, not the program.
    pub fn guarded<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        self.session.guarded(work)
    }

    pub fn buffer_address(&self, buffer: vk::Buffer) -> Option<Address> {
        self.shared.pending.lock().space.address(buffer)
    }

    pub fn buffer_range(&self, buffer: vk::Buffer) -> Option<AddressRange> {
        self.shared.pending.lock().space.range(buffer)
    }

    pub fn change_order(&self, change: impl FnOnce(&mut QueueOrder)) {
        self.guarded(|| change(&mut self.order.lock()));
    }

    /// Runs the program's messengers, as the validation layer does: inside one of the program's own calls.
    pub fn send_findings(&self) {
        if let Some(messenger) = &self.messenger {
            self.session.take_findings().iter().for_each(|finding| messenger.send(finding));
        }
    }

    /// Hands the writer an event that happened on the host.
    pub fn note(&self, event: Event) {
        self.shared.pending.lock().note(event);
    }

    /// Passes on a result of the program's. After a loss the program may exit at once, so the trace
    /// is finished first.
    pub fn check_device_lost(&self, result: vk::Result) -> vk::Result {
        if result == vk::Result::ERROR_DEVICE_LOST {
            self.guarded(|| self.session.device_lost(self.shared.id));
        }
        result
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.session.remove_device(&self.shared);
        self.send_findings();
    }
}
