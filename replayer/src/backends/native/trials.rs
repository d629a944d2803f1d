//! Runs a command's records on the side, in new memory, to learn something about the driver.

use std::ops::Range;

use cluster::{Address, Command, Mode};

use super::arena_memory::SpareArenas;
use super::object::NativeRecord;
use super::prepared::PreparedCommand;
use super::request::Request;
use crate::backends::device::ReplayDevice;
use crate::error::Error;

/// An explicit trial gives every object its worst-case size, so it takes only this many at once.
const EXPLICIT_RECORDS_AT_ONCE: usize = 4096;

pub struct Trials<'a, 'r> {
    pub device: &'a mut ReplayDevice,
    pub command: &'a Command,
    pub records: &'a [NativeRecord<'r>],
}

impl Trials<'_, '_> {
    fn run(
        &mut self,
        part: Range<usize>,
        adapt: impl FnOnce(&mut Request),
    ) -> Result<PreparedCommand, Error> {
        let records = &self.records[part];
        let mut request = Request::new(self.device, self.command, records);
        adapt(&mut request);
        request.ask_for_outputs();
        request.allow_for_moved_bytes();
        let trial = PreparedCommand::new(
            self.device,
            self.command,
            records,
            request,
            &mut SpareArenas::default(),
        )?;
        trial.run_alone(self.device)?;
        Ok(trial)
    }

    /// What `COMPUTE_SIZES` gives for each record.
    pub fn computed_sizes(&mut self) -> Result<Vec<Option<u64>>, Error> {
        let ran = self.run(0..self.records.len(), |request| {
            request.parameters.input.mode = Mode::ComputeSizes;
            request.parameters.info.addresses = Address::NULL;
            request.parameters.info.implicit_data = Address::NULL;
        })?;
        Ok((0..self.records.len()).map(|index| ran.arena.size(index)).collect())
    }

    fn overruns_of(
        &mut self,
        part: Range<usize>,
        computed: &[Option<u64>],
    ) -> Result<Vec<(Option<usize>, &'static str)>, Error> {
        let guard = |request: &mut Request| {
            request.is_guarded = true;
            request.computed_sizes = computed.get(part.clone()).unwrap_or_default().to_vec();
        };
        Ok(self.run(part.clone(), guard)?.destinations.overruns())
    }

    /// What the driver writes past the end of, with the index of the record if it can be found. The
    /// program's own buffers have no room for guards. `computed` has each record's size, or is empty.
    pub fn overruns(
        &mut self,
        computed: &[Option<u64>],
    ) -> Result<Vec<(Option<usize>, String)>, Error> {
        let count = self.records.len();
        let is_explicit = self.command.header.parameters.input.mode == Mode::Explicit;
        let at_once = if is_explicit { EXPLICIT_RECORDS_AT_ONCE } else { count.max(1) };
        let mut found = Vec::new();
        for first in (0..count).step_by(at_once) {
            let part = first..count.min(first + at_once);
            for (index, what) in self.overruns_of(part.clone(), computed)? {
                let index = match index {
                    Some(index) => Some(first + index),
                    None => self.find_overrunning(part.clone(), what)?,
                };
                found.push((index, format!("the driver wrote past the end of the {what}")));
            }
        }
        Ok(found)
    }

    /// Runs halves of the suspects until one record is left that overruns alone, if there is one.
    fn find_overrunning(
        &mut self,
        mut suspects: Range<usize>,
        what: &str,
    ) -> Result<Option<usize>, Error> {
        while suspects.len() > 1 {
            let middle = suspects.start + suspects.len() / 2;
            let mut overrunning = None;
            for half in [suspects.start..middle, middle..suspects.end] {
                if self.overruns_of(half.clone(), &[])?.iter().any(|(_, overrun)| *overrun == what)
                {
                    overrunning = Some(half);
                    break;
                }
            }
            let Some(half) = overrunning else { return Ok(None) };
            suspects = half;
        }
        Ok(suspects.next())
    }
}
