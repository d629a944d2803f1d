//! The layer's state for one device, and the hooks that are neither commands nor queue operations.

use std::collections::HashMap;
use std::ffi::{CStr, c_void};
use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use ash::vk::Handle;
use ash::{ext, khr, vk};
use cluster::host::Features;
use cluster::layout::Struct;
use cluster::{DeviceId, Event, SizeQuery};
use gpu::extension::{self, Functions};
use gpu::layer::memory_hooks::{self, TracksMemory};
use gpu::layer::{AddressSpace, Layer, Manifest, NewDevice, Provided, Registry, chain, tell, text};
use gpu::{Adapter, Gpu, Submitter, hook_by_name, tell_once};
use parking_lot::Mutex;

use crate::commands::{self, CommandBuffers};
use crate::ledger::Ledger;
use crate::passes::{Passes, bytes};
use crate::queue::{self, Labels};
use crate::readback::Sequence;
use crate::scene::{self, Scene};
use crate::session::Session;
use crate::words::*;

/// The part of a device that its collector shares.
pub struct Source {
    pub id: DeviceId,
    pub gpu: Arc<Gpu>,
    pub passes: Passes,
    pub ledger: Mutex<Ledger>,
    /// The host's copies of the log's and the ring's tail.
    tails: [AtomicU32; 2],
    fault: Option<ext::device_fault::DeviceFn>,
}

impl Source {
    pub fn release(&self, log_tail: Sequence, ring_tail: u32) {
        for ((word, value), copy) in
            [(CONTROL_LOG_TAIL, log_tail.0), (CONTROL_RING_TAIL, ring_tail)]
                .into_iter()
                .zip(&self.tails)
        {
            self.passes.control_word(word).store(value, Ordering::SeqCst);
            copy.store(value, Ordering::Relaxed);
        }
    }

    /// Whether more than a quarter of the log or the ring is waiting to be read.
    pub fn is_behind(&self) -> bool {
        let waiting = |word, tail: &AtomicU32| {
            let head = self.passes.log.shared_word(bytes(word)).load(Ordering::Relaxed);
            head.wrapping_sub(tail.load(Ordering::Relaxed))
        };
        waiting(LOG_LATEST_SEQUENCE, &self.tails[0]) > LOG_CAPACITY / 4
            || bytes(waiting(LOG_LATEST_RING_HEAD, &self.tails[1])) > self.passes.ring.size() / 4
    }

    /// Turns the passes that are already in command buffers into no-ops.
    pub fn disable(&self) {
        self.passes.control_word(CONTROL_ENABLED).store(0, Ordering::SeqCst);
    }

    /// What `VK_EXT_device_fault` says about a lost device.
    pub fn fault(&self) -> Option<String> {
        let ask = self.fault.as_ref()?.get_device_fault_info_ext;
        let (device, mut counts) = (self.gpu.device.handle(), vk::DeviceFaultCountsEXT::default());
        // SAFETY: the device is lost, and the feature is on.
        unsafe { ask(device, &mut counts, std::ptr::null_mut()) }.result().ok()?;
        let mut addresses =
            vec![vk::DeviceFaultAddressInfoEXT::default(); counts.address_info_count as usize];
        let mut notes =
            vec![vk::DeviceFaultVendorInfoEXT::default(); counts.vendor_info_count as usize];
        let mut info = vk::DeviceFaultInfoEXT {
            p_address_infos: addresses.first_mut().map_or(std::ptr::null_mut(), std::ptr::from_mut),
            p_vendor_infos: notes.first_mut().map_or(std::ptr::null_mut(), std::ptr::from_mut),
            ..Default::default()
        };
        counts.vendor_binary_size = 0;
        // SAFETY: there is room for what was counted. An incomplete answer is still worth keeping.
        let _ = unsafe { ask(device, &mut counts, &mut info) };

        let mut fault =
            info.description_as_c_str().unwrap_or_default().to_string_lossy().into_owned();
        for it in addresses {
            write!(
                fault,
                "; {:?} at {:#x}, to within {} bytes",
                it.address_type, it.reported_address, it.address_precision
            )
            .ok()?;
        }
        for it in notes {
            let note = it.description_as_c_str().unwrap_or_default().to_string_lossy();
            write!(
                fault,
                "; {note} (code {:#x}, data {:#x})",
                it.vendor_fault_code, it.vendor_fault_data
            )
            .ok()?;
        }
        Some(fault)
    }
}

impl Drop for Source {
    fn drop(&mut self) {
        let ledger = self.ledger.get_mut();
        for fence in
            ledger.submissions.iter().map(|it| it.fence).chain(ledger.spare_fences.iter().copied())
        {
            // SAFETY: the device is idle or lost. Null handles are allowed.
            unsafe { self.gpu.device.destroy_fence(fence, None) };
        }
    }
}

pub struct Capture {
    pub session: &'static Session,
    pub source: Arc<Source>,
    pub command_buffers: CommandBuffers,
    pub labels: Mutex<HashMap<vk::Queue, Labels>>,
    /// Why no command on this device can be captured.
    pub unsupported: Option<&'static str>,
    /// Whether the layers below must not see frame marks.
    pub hides_frame_marks: bool,
    pub scene: Scene,
    pub clusters: Functions,
    pub swapchain: khr::swapchain::DeviceFn,
    pub debug_utils: ext::debug_utils::DeviceFn,
    pub conditional: ext::conditional_rendering::DeviceFn,
    pub shader_object: ext::shader_object::DeviceFn,
}

fn describe(device: &NewDevice<'_>, id: DeviceId) -> cluster::Device {
    let uncaptured = [c"VK_KHR_opacity_micromap", c"VK_NV_partitioned_acceleration_structure"];
    let enabled = uncaptured.into_iter().filter(|name| device.extensions.contains(name));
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
        uncaptured_extensions: enabled.map(|name| name.to_string_lossy().into_owned()).collect(),
        ..device.adapter.description.clone()
    }
}

impl Capture {
    fn new(device: &NewDevice<'_>, session: &'static Session) -> gpu::Result<Self> {
        // SAFETY: the names are looked up on this device.
        let clusters = unsafe { Functions::load(|name| device.find(name)) };
        let clusters = clusters.ok_or(vk::Result::ERROR_EXTENSION_NOT_PRESENT)?;
        let family = device.compute_family().filter(|_| device.has_device_addresses());
        let family = family.ok_or(vk::Result::ERROR_FEATURE_NOT_PRESENT)?;
        let gpu = device.gpu()?;
        // SAFETY: the program does not have the device yet, so the queue is free.
        let mut submitter = unsafe { Submitter::new(&gpu, gpu.first_queue(family)?, family) }?;
        let passes = Passes::new(
            &gpu,
            &mut submitter,
            session.config.buffer_bytes,
            device.adapter.max_push_size,
        )?;

        let id = session.next_device_id();
        let mut ledger = Ledger::new(id);
        ledger.note(Event::Device(describe(device, id)));
        let fault = device.has_wanted.then(|| ext::device_fault::DeviceFn::load(device.loader()));
        let source = Arc::new(Source {
            id,
            gpu,
            passes,
            ledger: Mutex::new(ledger),
            tails: Default::default(),
            fault,
        });

        // SAFETY: the create info is valid.
        let group =
            unsafe { chain::find::<vk::DeviceGroupDeviceCreateInfo<'_>>(device.info.p_next) };
        if device.extensions.contains(&crate::FRAME_BOUNDARY.name) {
            session.frames.lock().stop_counting_submits();
        }
        session.add_device(Arc::clone(&source));
        Ok(Self {
            session,
            source,
            command_buffers: CommandBuffers::default(),
            labels: Mutex::default(),
            unsupported: group
                .filter(|it| it.physical_device_count > 1)
                .map(|_| "its device is a group of GPUs"),
            hides_frame_marks: !device.provided.is_empty(),
            scene: Scene::new(device),
            clusters,
            swapchain: khr::swapchain::DeviceFn::load(device.loader()),
            debug_utils: ext::debug_utils::DeviceFn::load(device.loader()),
            conditional: ext::conditional_rendering::DeviceFn::load(device.loader()),
            shader_object: ext::shader_object::DeviceFn::load(device.loader()),
        })
    }

    /// Runs the layer's own work, unless capture has stopped. A panic stops capture, not the program.
    pub fn guarded<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        self.session.guarded(work)
    }

    /// Passes on a result of the program's. After a loss the program may exit at once, so the trace
    /// is finished first.
    pub fn observed(&self, result: vk::Result) -> vk::Result {
        if result == vk::Result::ERROR_DEVICE_LOST {
            self.guarded(|| self.session.device_lost(self.source.id));
        }
        result
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        // The program has waited for its own work, but our fences come just after it.
        self.session.remove_device(&self.source);
    }
}

impl Layer for Capture {
    const MANIFEST: &'static Manifest = &crate::MANIFEST;
    const WANTED: Option<Provided> = Some(Provided::DEVICE_FAULT);

    fn registry() -> &'static Registry<Self> {
        static REGISTRY: Registry<Capture> = Registry::new();
        &REGISTRY
    }

    fn provides(extension: &Provided, below: &Adapter) -> bool {
        below.has_clusters() && below.revision(extension.name).is_none()
    }

    fn attach(device: NewDevice<'_>) -> Result<Option<Self>, vk::Result> {
        let session = Session::get(&device.instance.settings);
        let capture = Self::new(&device, session).inspect_err(|error| {
            tell(format!("capture cannot start on this device, which runs without it: {error}"));
            session.note_failure();
        });
        Ok(capture.ok())
    }

    fn hook(&self, name: &CStr, below: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        below?;
        let own = hook_by_name! { name;
            "vkGetClusterAccelerationStructureBuildSizesNV" => get_sizes, extension::GetSizesFn;
            "vkSetDebugUtilsObjectNameEXT" => set_name, vk::PFN_vkSetDebugUtilsObjectNameEXT;
            "vkCreateSwapchainKHR" => create_swapchain, vk::PFN_vkCreateSwapchainKHR;
            "vkCreateQueryPool" => create_query_pool, vk::PFN_vkCreateQueryPool;
        };
        own.or_else(|| memory_hooks::hook::<Self>(name))
            .or_else(|| commands::hook(name))
            .or_else(|| scene::hook(name))
            .or_else(|| queue::hook(name))
    }
}

impl TracksMemory for Capture {
    fn below(&self) -> &ash::Device {
        &self.source.gpu.device
    }

    fn addresses_every_buffer(&self) -> bool {
        self.scene.has_nv
    }

    fn track(&self, change: impl FnOnce(&mut AddressSpace)) {
        self.guarded(|| change(&mut self.source.ledger.lock().space));
    }
}

unsafe extern "system" fn get_sizes(device: vk::Device, input: *const c_void, output: *mut c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        (layer.clusters.get_sizes)(device, input, output);
        layer.guarded(|| {
            if let Ok(input) = extension::read_input(input) {
                let query =
                    SizeQuery { device: layer.source.id, input, sizes: extension::read(output) };
                layer.source.ledger.lock().note(Event::SizeQuery(query));
            }
        });
    }
}

unsafe extern "system" fn set_name(
    device: vk::Device,
    info: *const vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (layer, info) = (Capture::of(device), &*info);
        if info.object_type == vk::ObjectType::BUFFER {
            layer.track(|space| {
                space.name(vk::Buffer::from_raw(info.object_handle), text(info.p_object_name))
            });
        }
        (layer.debug_utils.set_debug_utils_object_name_ext)(device, info)
    }
}

unsafe extern "system" fn create_swapchain(
    device: vk::Device,
    info: *const vk::SwapchainCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::SwapchainKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.session.frames.lock().stop_counting_submits();
        layer.observed((layer.swapchain.create_swapchain_khr)(device, info, allocator, created))
    }
}

unsafe extern "system" fn create_query_pool(
    device: vk::Device,
    info: *const vk::QueryPoolCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::QueryPool,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let (layer, info) = unsafe { (Capture::of(device), &*info) };
    let compute = vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS;
    if info.query_type == vk::QueryType::PIPELINE_STATISTICS
        && info.pipeline_statistics.contains(compute)
    {
        tell_once!(
            "a query around a cluster command also counts the capture layer's compute invocations"
        );
    }
    // SAFETY: as above.
    unsafe { (layer.below().fp_v1_0().create_query_pool)(device, info, allocator, created) }
}
