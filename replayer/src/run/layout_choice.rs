//! Decides whether a replay keeps the program's memory layout, and says so.

use std::collections::HashSet;
use std::rc::Rc;

use traces::Trace;

use crate::backends::ReplayDevice;
use crate::backends::native::{Fit, KeptMemory};
use crate::error::Error;
use crate::extra_options::LayoutChoice;
use crate::memory::kept::{OtherDevice, Plan};
use crate::options::BackendKind;
use crate::report::{Culprit, LayoutReport, Reporter, Suspicion};

const HIDDEN_BY_RELOCATION: [&str; 4] = [
    "wild, short or misaligned destinations and scratch memory",
    "destinations that overlap",
    "the distances of moves",
    "CLAS that are overwritten or freed while a BLAS uses them",
];

fn report_not_kept(reason: String, reporter: &mut Reporter<'_>) {
    let hides = HIDDEN_BY_RELOCATION.map(str::to_owned).into();
    reporter.layout(LayoutReport { kept: false, reason: Some(reason), hides });
}

/// For the back ends that have no use for the program's addresses.
pub fn report_rebuilt(backend: BackendKind, reporter: &mut Reporter<'_>) {
    report_not_kept(format!("the {} back end builds from triangles", backend.name()), reporter);
}

/// For the native back end. `None` means that it has to relocate.
pub fn choose(
    choice: LayoutChoice,
    trace: &mut Trace,
    replay_device: &ReplayDevice,
    reporter: &mut Reporter<'_>,
) -> Result<Option<KeptMemory>, Error> {
    if choice == LayoutChoice::Relocated {
        report_not_kept("relocation was asked for".to_owned(), reporter);
        return Ok(None);
    }
    let plan = Rc::new(Plan::new(trace)?);
    let other = OtherDevice {
        description: &replay_device.device.description,
        has_sparse_buffers: replay_device.device.extras.sparse_buffers,
        sizes: &|input| replay_device.sizes(input),
    };
    let reason = plan.obstacle(trace, &other)?.map(|obstacle| obstacle.to_string());
    match &reason {
        Some(reason) if choice == LayoutChoice::Auto => {
            report_not_kept(reason.clone(), reporter);
            return Ok(None);
        }
        Some(reason) => reporter.suspect(Suspicion {
            place: None,
            culprit: Culprit::Unknown,
            reason: format!("the layout was kept although {reason}"),
            affects_valid_records: true,
        }),
        None => {}
    }
    reporter.layout(LayoutReport { kept: true, reason, hides: Vec::new() });
    let is_forced = choice == LayoutChoice::Kept;
    let new_scratch = if is_forced { HashSet::new() } else { plan.needing_more_scratch(&other) };
    let fit = Fit { is_same_driver: plan.is_from(&other), is_forced, new_scratch };
    Ok(Some(KeptMemory::new(plan, fit)))
}
