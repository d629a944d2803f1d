//! The thread that does all that can be slow: decoding, compressing and writing.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use cluster::{AddressRange, Command, Event};

use super::replies::Replies;
use super::trace_file::{TraceFile, Unwritable};
use crate::copy::VecPool;
use crate::failure::{self, PANICKED};
use crate::protocol::{Milestone, Reply};
use crate::recorder::{BlockStore, HeldCommand, Leaving};
use crate::test_panic::panic_if_asked;

/// A thread that never runs out of jobs still flushes this often.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

pub enum Job {
    Open,
    Add(Leaving),
    /// The one job that can wait: see [`TraceFile::note_overwritten`].
    NoteOverwritten(Box<Command>, AddressRange),
    AddProvisionally(Event<HeldCommand>),
    Sync,
    Finish,
    Save,
    ReportWritten,
    /// These three end the thread.
    Close,
    LeaveIncomplete,
    ReportPanic,
}

impl Job {
    /// A command of which nothing is needed gives its block back here, if the job can do without it.
    pub fn of(leaving: Leaving, store: &BlockStore) -> Self {
        if let Leaving::Reduced(command, needed) = &leaving
            && needed.is_empty()
            && store.is_next_to_release(command.header().device, command.header().index)
            && let Some(destinations) = command.destinations().filter(|it| it.fills_hull)
            && let Ok(without_records) = command.decode(Some(&[]), &mut VecPool::default())
        {
            return Self::NoteOverwritten(Box::new(without_records), destinations.hull);
        }
        Self::Add(leaving)
    }
}

/// Works through batches of jobs, until one ends the thread or the file cannot be written.
pub fn run(mut file: TraceFile, batches: Receiver<Vec<Job>>, replies: &Replies) {
    let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut file, &batches, replies)));
    let failure = match outcome {
        Ok(Ok(Ending::Closed)) => None,
        Ok(Err(Unwritable(reason))) => {
            file.leave_unwritable();
            Some(reason)
        }
        Ok(Ok(Ending::Panicked)) | Err(_) => {
            let _ = catch_unwind(AssertUnwindSafe(|| file.finish_after_failure(PANICKED)));
            Some(PANICKED.to_owned())
        }
    };
    // The file is closed before anyone hears that it is done.
    drop(file);
    if let Some(reason) = failure {
        replies.tell(failure::message(&reason));
        failure::note_for_launcher();
    }
    replies.send(Reply::Ended);
}

enum Ending {
    Closed,
    Panicked,
}

fn work(
    file: &mut TraceFile,
    batches: &Receiver<Vec<Job>>,
    replies: &Replies,
) -> Result<Ending, Unwritable> {
    let mut last_flush = Instant::now();
    loop {
        let mut batch = batches.try_recv();
        if batch.is_err() || last_flush.elapsed() > FLUSH_INTERVAL {
            file.flush()?;
            replies.flush();
            last_flush = Instant::now();
        }
        if matches!(batch, Err(TryRecvError::Empty)) {
            batch = batches.recv().map_err(TryRecvError::from);
            last_flush = Instant::now();
        }
        for job in batch.unwrap_or_else(|_| vec![Job::ReportPanic]) {
            match job {
                Job::Open => file.open()?,
                Job::Add(leaving) => {
                    if matches!(leaving, Leaving::Kept(Event::Command(_))) {
                        panic_if_asked("writing");
                    }
                    file.add(leaving)?;
                }
                Job::NoteOverwritten(command, range) => file.note_overwritten(&command, range),
                Job::AddProvisionally(event) => file.add_provisionally(event)?,
                Job::Sync => file.sync()?,
                Job::Finish => file.finish()?,
                Job::Save => file.save()?,
                Job::ReportWritten => {
                    file.flush()?;
                    replies.send(Reply::Reached(Milestone::Written));
                }
                Job::Close => return file.finish().map(|()| Ending::Closed),
                Job::LeaveIncomplete => return file.leave_incomplete().map(|()| Ending::Closed),
                Job::ReportPanic => return Ok(Ending::Panicked),
            }
        }
    }
}
