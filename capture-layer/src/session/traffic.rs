//! The `statistics` setting: how much the passes send over the bus.

use std::borrow::Cow;

use gpu::layer::tell;

use crate::copy::RawCommand;
use crate::pending::SharedDevice;

/// Of the commands that have finished.
#[derive(Default)]
pub struct Traffic {
    input_bytes: u64,
    bus_bytes: u64,
}

impl Traffic {
    /// The command's block has not been released.
    pub fn count(&mut self, shared: &SharedDevice, command: &RawCommand) {
        let memory = &shared.passes.ring.memory;
        // SAFETY: the command has finished, and the GPU cannot reuse its block yet.
        let words = match command.block.parts(memory).map(|part| unsafe { memory.words(part) }) {
            [whole, []] => Cow::Borrowed(whole),
            parts => Cow::Owned(parts.concat()),
        };
        self.input_bytes += command.input_bytes(&words);
        self.bus_bytes += command.bus_bytes(&words);
    }

    pub fn tell(&self, shared: &SharedDevice) {
        let Self { input_bytes, bus_bytes } = self;
        let device = shared.id;
        tell(format!(
            "device {device}: {bus_bytes} bytes crossed the bus, for {input_bytes} bytes of input"
        ));
        if !shared.passes.ring.is_imported() {
            tell(format!(
                "device {device}: the driver cannot import the capture buffer, so the host copied those bytes once more"
            ));
        }
    }
}
