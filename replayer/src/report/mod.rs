//! What a replay says as it runs, and the report that this adds up to.

mod budget;
mod full_report;
mod messages;
mod reporter;
mod updates;
mod watch;

pub use budget::{Budget, Coverage};
pub use full_report::{Blame, FullReport};
pub use messages::{Counts, Ending, Message, Note, Place, Report, Severity, Start, Stop, Timing};
pub use reporter::Reporter;
pub use updates::{
    Activity, Culprit, DeviceFaultReport, LayoutReport, NamedAddress, QueueReport, Suspicion,
    Update, Watcher,
};
pub use watch::Watch;
