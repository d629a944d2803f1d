//! A trace named on the command line.

use std::path::Path;

use gpu::layer::tell;
use traces::{Condition, Trace};

use crate::outcome::{Failure, Status};

/// Opens a trace, and warns if it is not whole.
pub fn open(path: &Path) -> Result<Trace, Failure> {
    let trace = Trace::open(path).map_err(|error| Failure::of_file(path, error))?;
    trace.condition().warning().inspect(|warning| tell(format!("warning: {warning}")));
    Ok(trace)
}

/// The status of a verb that has read all that could be read.
pub fn status(trace: &Trace) -> Status {
    match trace.condition() {
        Condition::Damaged { .. } => Status::BAD_INPUT,
        Condition::Complete | Condition::CutShort => Status::FINE,
    }
}
