//! Attaches the layer to a device, and finds each hook by its name.

use std::ffi::CStr;

use ash::vk;
use gpu::Adapter;
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{
    AddressSpace, Layer, Manifest, NewDevice, ProvidedExtension, Registry, Settings, memory_hooks,
    tell,
};

use super::{
    barriers, commands, device, micromaps, nv, pipelines, queue, render_passes, structures, waits,
};
use crate::failure;
use crate::run_folder::RunFolder;
use crate::session::Session;
use crate::settings::WITHOUT_CLUSTERS;
use crate::tracking::Capture;

impl Layer for Capture {
    const MANIFEST: &'static Manifest = &crate::manifest::MANIFEST;
    const WANTED: Option<ProvidedExtension> = Some(ProvidedExtension::DEVICE_FAULT);
    const WANTED_WITHOUT_FEATURES: &[&CStr] = &[ash::ext::external_memory_host::NAME];
    const NEEDS_DEVICE_SCOPE: bool = true;

    fn registry() -> &'static Registry<Self> {
        static REGISTRY: Registry<Capture> = Registry::new();
        &REGISTRY
    }

    fn provides(extension: &ProvidedExtension, below: &Adapter) -> bool {
        below.has_clusters() && below.revision(extension.name).is_none()
    }

    fn attaches_without_clusters(settings: &Settings, extensions: &[&CStr]) -> bool {
        let builds = [ash::khr::acceleration_structure::NAME, ash::nv::ray_tracing::NAME];
        builds.iter().any(|name| extensions.contains(name))
            && settings.get(&WITHOUT_CLUSTERS).unwrap_or(false)
    }

    fn attach(device: NewDevice<'_>) -> Result<Option<Self>, vk::Result> {
        if let Some(run) = RunFolder::from_environment() {
            run.note_extension_enabled();
        }
        let session = Session::get(&device.instance.settings);
        let capture = Self::new(&device, session).inspect_err(|error| {
            tell(format!("capture cannot start on this device, which runs without it: {error}"));
            failure::note_for_launcher();
        });
        Ok(capture.ok())
    }

    fn abandon_device(&self) {
        self.session.remove_device(&self.shared);
    }

    fn hook(&self, name: &CStr, below: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        below?;
        let modules = [
            device::hook,
            memory_hooks::hook::<Self>,
            commands::hook,
            structures::hook,
            nv::hook,
            micromaps::hook,
            pipelines::hook,
            queue::hook,
            barriers::hook,
            render_passes::hook,
            waits::hook,
        ];
        modules.iter().find_map(|hook| hook(name))
    }
}

impl TracksMemory for Capture {
    fn below(&self) -> &ash::Device {
        &self.shared.gpu.device
    }

    fn addresses_every_buffer(&self) -> bool {
        self.scene.has_nv
    }

    fn track(&self, change: impl FnOnce(&mut AddressSpace)) {
        self.guarded(|| change(&mut self.shared.pending.lock().space));
    }
}
