//! Commands that open something which has to be closed in the same command buffer.

use ash::vk;
use gpu::tell_once;

use super::commands::{NextLayerCommands, below};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Query {
        pool: vk::QueryPool,
        query: u32,
        index: Option<u32>,
    },
    /// In a secondary command buffer. Those of a primary may stay open.
    Label,
}

/// The arguments of conditional rendering.
#[derive(Clone, Copy)]
pub struct Condition {
    pub buffer: vk::Buffer,
    pub offset: vk::DeviceSize,
    pub flags: vk::ConditionalRenderingFlagsEXT,
}

#[derive(Default)]
pub struct Scopes {
    /// Scopes that a split ends for good: a query cannot be resumed.
    pub open: Vec<Scope>,
    pub condition: Option<Condition>,
}

impl Scopes {
    /// Closes everything in the finished part, and renews the condition in the next.
    pub unsafe fn carry_over(
        &mut self,
        table: &NextLayerCommands,
        finished: vk::CommandBuffer,
        next: vk::CommandBuffer,
    ) {
        // SAFETY: both parts are being recorded, and these scopes are open in the first.
        unsafe {
            for scope in self.open.drain(..).rev() {
                if let Scope::Query { pool, query, .. } = scope {
                    tell_once!(
                        "warning: the emulation layer cannot keep a query active across a cluster command \
                         or a TLAS build. Query {query} of pool {pool:?}, and any other like it, ends there, \
                         and does not count the commands that follow"
                    );
                }
                scope.close(table, finished);
            }
            if let Some(Condition { buffer, offset, flags }) = self.condition {
                let info = vk::ConditionalRenderingBeginInfoEXT::default()
                    .buffer(buffer)
                    .offset(offset)
                    .flags(flags);
                below!(table, PFN_vkCmdEndConditionalRenderingEXT)(finished);
                below!(table, PFN_vkCmdBeginConditionalRenderingEXT)(next, &info);
            }
        }
    }
}

impl Scope {
    pub unsafe fn close(self, table: &NextLayerCommands, part: vk::CommandBuffer) {
        // SAFETY: the caller passes the part in which this scope is open.
        unsafe {
            match self {
                Self::Query { pool, query, index: None } => {
                    below!(table, PFN_vkCmdEndQuery)(part, pool, query)
                }
                Self::Query { pool, query, index: Some(index) } => {
                    below!(table, PFN_vkCmdEndQueryIndexedEXT)(part, pool, query, index);
                }
                Self::Label => below!(table, PFN_vkCmdEndDebugUtilsLabelEXT)(part),
            }
        }
    }
}
