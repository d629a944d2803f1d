//! Barriers, events and dispatches as they wait in a command buffer.

use std::sync::Arc;

use ash::vk;
use cluster::AddressRange;
use cluster::context::{Accesses, Barrier, EventHandle, Scope, Stages};

/// Its address is looked up at the submit, which spares the recording threads a shared lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BufferPart {
    pub buffer: vk::Buffer,
    pub offset: u64,
    /// May be `VK_WHOLE_SIZE`.
    pub size: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RecordedBarrier {
    pub source: Scope,
    pub destination: Scope,
    pub part: Option<BufferPart>,
}

impl RecordedBarrier {
    /// Only the execution dependency.
    pub fn without_accesses(self) -> Self {
        let stages_of = |scope: Scope| Scope::new(scope.stages, Accesses::NONE);
        Self {
            source: stages_of(self.source),
            destination: stages_of(self.destination),
            part: None,
        }
    }

    fn resolved(self, range_of: &impl Fn(vk::Buffer) -> Option<AddressRange>) -> Barrier {
        let Some(part) = self.part else {
            return Barrier::new(self.source, self.destination, None);
        };
        let Some(whole) = range_of(part.buffer) else {
            return self.without_accesses().resolved(range_of);
        };
        let size = part.size.min(whole.size.saturating_sub(part.offset));
        Barrier::new(
            self.source,
            self.destination,
            Some(whole.start.offset(part.offset).range(size)),
        )
    }
}

#[derive(Clone)]
pub enum RecordedStep {
    Dispatch,
    SetEvent(EventHandle, Stages),
    Barriers(Arc<[RecordedBarrier]>),
    WaitEvents(Arc<(Vec<EventHandle>, Vec<RecordedBarrier>)>),
    /// Its dependencies are looked up at the submit, as a buffer's address is.
    BeginRenderPass(vk::RenderPass),
    EndRenderPass,
}

/// `range_of` gives the addresses of a buffer that has any.
pub(super) fn resolve(
    barriers: &[RecordedBarrier],
    range_of: &impl Fn(vk::Buffer) -> Option<AddressRange>,
) -> Vec<Barrier> {
    let mut resolved: Vec<_> = barriers.iter().map(|it| it.resolved(range_of)).collect();
    resolved.dedup();
    resolved
}
