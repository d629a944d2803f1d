//! The queue of a replay device.

use gpu::{Recorder, Submitter};

use crate::report::{Activity, Watch};

/// Work that is ready to be recorded. It owns the memory that it needs.
pub struct Recording {
    pub record: Box<dyn Fn(&Recorder<'_>)>,
    /// That of its temporary memory.
    pub size: u64,
}

impl Recording {
    /// Keeps something alive until the work has run.
    pub fn holding<T: 'static>(self, needed: T) -> Self {
        let Self { record, size } = self;
        let record = move |recorder: &Recorder<'_>| {
            let _needed = &needed;
            record(recorder);
        };
        Self { record: Box::new(record), size }
    }
}

/// Says when each submit begins and ends.
pub struct Queue {
    pub submitter: Submitter,
    pub watch: Watch,
}

impl Queue {
    /// Records work, runs it and waits for it.
    pub fn run(&mut self, record: impl FnOnce(&Recorder<'_>)) -> gpu::Result<()> {
        self.with(|submitter| submitter.run(record))
    }

    /// For work that submits by itself.
    pub fn with<T>(&mut self, work: impl FnOnce(&mut Submitter) -> T) -> T {
        self.watch.during(Activity::Submit, || work(&mut self.submitter))
    }
}
