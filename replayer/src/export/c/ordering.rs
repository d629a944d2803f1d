//! The C for what stands between two commands.

use cluster::DeviceId;
use cluster::context::Barrier;

use super::layout::ExportedLayout;
use super::syntax::{self, block};
use crate::ordering::Action;

/// The initialiser of a `Dependency`. A barrier for memory that only the program had orders just execution.
fn dependency(barriers: &[Barrier], device: DeviceId, layout: &ExportedLayout) -> String {
    let mut parts = Vec::new();
    for barrier in barriers {
        let [written, used] = [barrier.source, barrier.destination].map(|it| it.accesses);
        let part = |place: &str| {
            format!("{{{:#x}, {:#x}, {place}}} /* {written} to {used} */", written.0, used.0)
        };
        let Some(range) = barrier.range else {
            parts.push(part("ALL_MEMORY"));
            continue;
        };
        let kept = layout.parts_of(device, range);
        if kept.is_empty() {
            parts.push(part("OTHER_MEMORY"));
        }
        parts.extend(
            kept.iter().map(|it| part(&format!("{}, {}u", syntax::address(it.start), it.size))),
        );
    }
    let [earlier, later] = [barriers[0].source, barriers[0].destination].map(|it| it.stages);
    format!(
        "(Dependency){{{:#x} /* {earlier} */, {:#x} /* {later} */, {}, (Barrier[]){}}}",
        earlier.0,
        later.0,
        parts.len(),
        block(&parts)
    )
}

pub fn statement(action: &Action, device: DeviceId, layout: &ExportedLayout) -> String {
    match action {
        Action::Unknown | Action::Wait => "wait_for_gpu();".to_owned(),
        Action::Submit { number, queue } => format!("use_submit({}, {});", number.0, queue.0),
        Action::HostWait(after) => format!("wait_on_host({});", after.0),
        Action::SemaphoreWait { after, stages } => {
            format!("wait_for_semaphore({}, {:#x} /* {stages} */);", after.0, stages.0)
        }
        Action::Barriers(barriers) => {
            format!("program_barrier({});", dependency(barriers, device, layout))
        }
        Action::SetEvent { event, stages } => {
            format!("set_event({}, {:#x} /* {stages} */);", event.0, stages.0)
        }
        Action::WaitEvents { events, barriers } => {
            let numbers: Vec<_> = events.iter().map(|event| event.0.to_string()).collect();
            format!(
                "wait_for_events({}, (uint64_t[]){{{}}}, {});",
                numbers.len(),
                numbers.join(", "),
                dependency(barriers, device, layout)
            )
        }
    }
}
