//! The context of a command: its synchronisation, and what the driver says that it needs.

use cluster::CommandContext;
use cluster::context::{
    Barrier, BuildContext, FinishedBatch, NarrowSignal, QueueContext, Scope, Step, StructureLimits,
};

use super::encoding::{Decoder, Encoder, Member, Refusal};

/// As `structure!`, for types that cannot be made from their members here.
macro_rules! open_structure {
    ($type:ident { $($member:ident),* }) => {
        impl Member for $type {
            fn encode(&self, to: &mut Encoder) {
                to.structure(|to| to$(.put(&self.$member))*);
            }

            fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
                from.structure(stringify!($type), |from| {
                    let mut value = Self::default();
                    $(value.$member = from.get()?;)*
                    Ok(value)
                })
            }
        }
    };
}

open_structure!(CommandContext { queue, required, builds, limits });
open_structure!(QueueContext { queue, batch, position, shares_call, steps });
open_structure!(NarrowSignal { queue, first_batch, stages });
open_structure!(Barrier { source, destination, range });
open_structure!(BuildContext {
    required,
    destination,
    destination_type,
    update_source,
    source,
    scratch
});
open_structure!(StructureLimits {
    max_geometries,
    max_instances,
    max_primitives,
    scratch_alignment
});

impl Member for Scope {
    fn encode(&self, to: &mut Encoder) {
        to.put(&self.stages).put(&self.accesses);
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        Ok(Self::new(from.get()?, from.get()?))
    }
}

impl Member for FinishedBatch {
    fn encode(&self, to: &mut Encoder) {
        to.put(&self.queue).put(&self.batch);
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        Ok(Self::new(from.get()?, from.get()?))
    }
}

// A number never changes, and is never given out again.
const UNKNOWN: u32 = 0;
const SUBMIT: u32 = 1;
const HOST_WAIT: u32 = 2;
const SEMAPHORE_WAIT: u32 = 3;
const BARRIERS: u32 = 4;
const SET_EVENT: u32 = 5;
const WAIT_EVENTS: u32 = 6;
const DISPATCH: u32 = 7;

impl Member for Step {
    fn encode(&self, to: &mut Encoder) {
        to.structure(|to| match self {
            Self::Submit(batch) => to.put(&SUBMIT).put(batch),
            Self::HostWait(after) => to.put(&HOST_WAIT).put(after),
            Self::SemaphoreWait { stages, after, narrow } => {
                to.put(&SEMAPHORE_WAIT).put(stages).put(after).put(narrow)
            }
            Self::Barriers(barriers) => to.put(&BARRIERS).put(barriers),
            Self::SetEvent { event, stages } => to.put(&SET_EVENT).put(event).put(stages),
            Self::WaitEvents { events, barriers } => to.put(&WAIT_EVENTS).put(events).put(barriers),
            Self::Dispatch => to.put(&DISPATCH),
            _ => to.put(&UNKNOWN),
        });
    }

    /// A step of a later release may have ordered anything, which is what an unknown one means.
    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.structure("Step", |from| {
            Ok(match from.get()? {
                SUBMIT => Self::Submit(from.get()?),
                HOST_WAIT => Self::HostWait(from.get()?),
                SEMAPHORE_WAIT => Self::SemaphoreWait {
                    stages: from.get()?,
                    after: from.get()?,
                    narrow: from.get()?,
                },
                BARRIERS => Self::Barriers(from.get()?),
                SET_EVENT => Self::SetEvent { event: from.get()?, stages: from.get()? },
                WAIT_EVENTS => Self::WaitEvents { events: from.get()?, barriers: from.get()? },
                DISPATCH => Self::Dispatch,
                _ => Self::Unknown,
            })
        })
    }
}
