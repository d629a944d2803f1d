//! Exit statuses, and the one sentence that goes with a failure.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use gpu::layer::tell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u32);

impl Status {
    pub const FINE: Self = Self(0);
    pub const ERRORS_FOUND: Self = Self(1);
    pub const BAD_INPUT: Self = Self(2);
    pub const NO_DEVICE: Self = Self(3);
    pub const DEVICE_LOST: Self = Self(4);
    /// What a shell gives for Ctrl-C.
    pub const INTERRUPTED: Self = Self(130);

    /// The other status, if this one is fine and the condition holds.
    pub fn or_if(self, condition: bool, other: Self) -> Self {
        if self == Self::FINE && condition { other } else { self }
    }
}

pub struct Failure {
    pub status: Status,
    pub message: Option<String>,
}

pub type Outcome = Result<Status, Failure>;

impl Failure {
    pub fn new(status: Status, message: impl Display) -> Self {
        Self { status, message: Some(message.to_string()) }
    }

    /// `what` reads as a sentence after the file's name.
    pub fn of_file(path: &Path, what: impl Display) -> Self {
        Self::new(Status::BAD_INPUT, format!("{} {what}", shown(path)))
    }
}

pub fn shown(path: &Path) -> String {
    cluster::printable(&path.to_string_lossy())
}

impl From<gpu::Error> for Failure {
    fn from(error: gpu::Error) -> Self {
        let lost = matches!(error, gpu::Error::DeviceLost);
        Self::new(if lost { Status::DEVICE_LOST } else { Status::NO_DEVICE }, error)
    }
}

impl From<traces::OutputError> for Failure {
    fn from(error: traces::OutputError) -> Self {
        Self::new(Status::BAD_INPUT, error)
    }
}

/// A failure to write results. [`crate::output`] keeps a closed pipe from being one.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::new(Status::BAD_INPUT, format!("the output cannot be written: {error}"))
    }
}

pub fn report(outcome: Outcome) -> ExitCode {
    let status = outcome.unwrap_or_else(|failure| {
        if let Some(message) = failure.message {
            tell(message);
        }
        failure.status
    });
    // A program's status has 32 bits on Windows.
    u8::try_from(status.0)
        .map_or_else(|_| std::process::exit(status.0.cast_signed()), ExitCode::from)
}
