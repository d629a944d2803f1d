//! What all commands on addresses do: find buffers, and report an address that has none.

use ash::vk;
use cluster::AddressRange;
use gpu::address_commands::DeviceAddressRange;
use gpu::layer::Layer;

use crate::device::Emulation;
use crate::fault::NoBuffer;
use crate::recording::step::Step;

/// The layer's own hook for an older command, which keeps its state across a split.
macro_rules! older {
    ($name:ident) => {
        std::mem::transmute::<vk::PFN_vkVoidFunction, Option<vk::$name>>(
            $crate::hooks::commands::hook_of($crate::recording::commands::Command::$name),
        )
        .expect("each known command has a hook")
    };
}

pub(super) use older;

#[derive(Clone, Copy, Default)]
pub struct Place {
    pub buffer: vk::Buffer,
    pub offset: u64,
}

impl Emulation {
    /// `what` names the range in a fault.
    pub(super) fn place(
        &self,
        what: &'static str,
        range: DeviceAddressRange,
        usage: vk::BufferUsageFlags,
    ) -> Result<Place, NoBuffer> {
        let range = AddressRange::from(range);
        let found = self.shared.space.lock().buffer_for(range, usage);
        let found = found.ok_or(NoBuffer { what, range, usage })?;
        Ok(Place { buffer: found.buffer, offset: found.offset })
    }

    /// An empty range gives no buffer.
    pub(super) fn optional_place(
        &self,
        what: &'static str,
        range: DeviceAddressRange,
        usage: vk::BufferUsageFlags,
    ) -> Result<Place, NoBuffer> {
        if range.size == 0 { Ok(Place::default()) } else { self.place(what, range, usage) }
    }
}

/// If `translate` fails, the command buffer will lose the device when it runs.
pub unsafe fn record(
    command: &'static str,
    handle: vk::CommandBuffer,
    translate: impl FnOnce(&Emulation) -> Result<(), NoBuffer>,
) {
    // SAFETY: the handle came to a hook.
    let layer = unsafe { Emulation::of(handle) };
    if let Err(cause) = translate(layer) {
        layer.recordings.add_before_current(handle, Step::BadAddress { command, cause });
    }
}
