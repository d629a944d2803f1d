//! Writes each smaller or scrubbed trace, and sees whether it still fails in the same way.

use std::path::Path;

use cluster::counted;
use gpu::layer::tell;
use replayer::reduce::{Cut, Scrub, Trials, Unit};
use traces::{OutputFile, Trace};

use super::arguments::Arguments;
use super::condition::{Symptom, is_interrupted, observe};
use crate::outcome::{Failure, Status};
use crate::trace_file;

pub struct Reduction<'a> {
    pub arguments: &'a Arguments,
    /// Where the smallest trace so far is.
    pub best: &'a Path,
    pub wanted: Symptom,
    pub tries: u64,
}

pub enum Halt {
    Interrupted,
    Failed(Failure),
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<traces::OutputError> for Halt {
    fn from(error: traces::OutputError) -> Self {
        Self::Failed(error.into())
    }
}

impl From<traces::Error> for Halt {
    fn from(error: traces::Error) -> Self {
        Self::Failed(Failure::new(Status::BAD_INPUT, format!("the smallest trace so far {error}")))
    }
}

/// Ctrl-C reaches the child too, whose end then says nothing of the trace.
pub fn symptom(arguments: &Arguments, trace: &Path) -> Result<Symptom, Halt> {
    let symptom = (!is_interrupted()).then(|| observe(arguments, trace));
    Ok(symptom.filter(|_| !is_interrupted()).ok_or(Halt::Interrupted)??)
}

impl Reduction<'_> {
    /// `what` says what the candidate has left.
    fn is_enough(&mut self, candidate: &OutputFile, what: &str) -> Result<bool, Halt> {
        let holds = symptom(self.arguments, candidate.temporary_path())? == self.wanted;
        self.tries += 1;
        tell(format!(
            "try {}: {what}: {}",
            self.tries,
            if holds { "enough" } else { "not enough" }
        ));
        Ok(holds)
    }

    fn write_scrubbed(&self, scrub: &Scrub, trace: &mut Trace) -> Result<OutputFile, Halt> {
        let file = OutputFile::new(&self.arguments.output, &[&self.arguments.trace])?;
        scrub.write(trace, file.file()?).map_err(|it| trace_file::failure(it, self.best, &file))?;
        Ok(file)
    }

    /// Scrubs the smallest trace, and writes the result to the output.
    pub fn scrub(&mut self) -> Result<Scrub, Halt> {
        let mut trace = self.open_best()?;
        let mut scrub = Scrub::new(&mut trace)?;
        scrub.shrink(&mut trace, |scrub, trace, detail| {
            let what = match detail {
                Some(detail) => {
                    counted(scrub.left(detail) as u64, &format!("original {}", detail.noun()))
                }
                None => "all scrubbed".to_owned(),
            };
            let candidate = self.write_scrubbed(scrub, trace)?;
            self.is_enough(&candidate, &what)
        })?;
        self.write_scrubbed(&scrub, &mut trace)?.finish()?;
        Ok(scrub)
    }
}

impl Trials for Reduction<'_> {
    type Error = Halt;

    fn open_best(&mut self) -> Result<Trace, Halt> {
        Ok(trace_file::open(self.best)?)
    }

    fn holds(
        &mut self,
        base: &mut Trace,
        cut: &mut Cut<'_>,
        unit: Unit,
        left: usize,
    ) -> Result<bool, Halt> {
        let candidate = OutputFile::new(self.best, &[&self.arguments.trace])?;
        traces::trim(base, candidate.file()?, cut)
            .map_err(|it| trace_file::failure(it, self.best, &candidate))?;
        let left = match left {
            0 if unit == Unit::Triangle => "1 triangle in each cluster".to_owned(),
            _ => counted(left as u64, unit.noun()),
        };
        let holds = self.is_enough(&candidate, &left)?;
        if holds {
            candidate.finish()?;
        }
        Ok(holds)
    }
}
