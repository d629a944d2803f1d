//! The barriers around the passes. The program's own name the build stage, if anything, so they do not
//! cover the passes.

use ash::vk::{self, AccessFlags as Access, PipelineStageFlags as Stages};
use gpu::Recorder;

#[derive(Clone, Copy)]
pub enum Barrier {
    /// Before a pass that reads what the program or its command wrote.
    BeforeReading,
    BetweenPasses,
    /// After a pass that copies. What follows may write over what it read.
    AfterCopying,
    /// After a command that has no outputs to copy.
    AfterCommand,
}

impl Barrier {
    pub fn record(self, recorder: &Recorder<'_>) {
        // A submit covers only the host's earlier writes. The table of live buffers and the tails of the
        // ring and the log change later too.
        let all_and_host =
            (Stages::ALL_COMMANDS | Stages::HOST, Access::MEMORY_WRITE | Access::HOST_WRITE);
        let pass_writes = (Stages::COMPUTE_SHADER, Access::SHADER_WRITE);
        let pass_access = Access::SHADER_READ | Access::SHADER_WRITE;
        // A mark follows, which is a transfer. It promises the host that it can read what came before.
        let mark_access =
            pass_access | Access::TRANSFER_READ | Access::TRANSFER_WRITE | Access::HOST_READ;
        let ((earlier, written), (later, accessed)) = match self {
            Self::BeforeReading => (all_and_host, (Stages::COMPUTE_SHADER, pass_access)),
            Self::BetweenPasses => (pass_writes, (Stages::COMPUTE_SHADER, pass_access)),
            Self::AfterCopying => (pass_writes, (Stages::ALL_COMMANDS | Stages::HOST, mark_access)),
            Self::AfterCommand => {
                let later = Stages::COMPUTE_SHADER | Stages::TRANSFER | Stages::HOST;
                (all_and_host, (later, mark_access))
            }
        };
        let barrier =
            vk::MemoryBarrier::default().src_access_mask(written).dst_access_mask(accessed);
        recorder.memory_barrier(earlier, later, barrier);
    }
}
