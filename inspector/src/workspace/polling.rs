//! Takes up the results of background work, once for each frame of the window.

use std::sync::Arc;

use cluster::stats::Stats;
use egui::Context;

use super::jobs::JobResult;
use super::state::Workspace;
use crate::document::loaded_frame::LoadedFrame;
use crate::task::{Failure, Task};

impl Workspace {
    pub(super) fn poll_tasks(&mut self, context: &Context) {
        match Task::finished(&mut self.summary_task) {
            Some(Ok(())) => self.select_first_error(),
            Some(Err(failure)) => self.notice = Some(Err(failure)),
            None => {}
        }
        self.poll_job(context);
        let record_ref = self.navigation.here.record_ref;
        let Some(frame) = self.document.frame_of(record_ref.item) else { return };
        let work = || {
            let document = Arc::clone(&self.document);
            move |monitor: &_| LoadedFrame::read(&document, frame, monitor)
        };
        let Some(loaded_frame) = self.frame_loader.get(context, frame, work) else { return };
        match &loaded_frame {
            Ok(loaded_frame) => self.find_followed(context, loaded_frame),
            Err(_) => self.followed = None,
        }
        // Showing the guess would make the selection flicker.
        if !self.is_seeking() {
            self.shown = Some(loaded_frame.map(|it| (it, self.navigation.here.record_ref)));
        }
    }

    /// The stats of the selected frame with its place, or while those are worked out the ones before.
    pub(super) fn stats(&mut self, context: &Context) -> Result<(usize, Arc<Stats>), Failure> {
        let frame = self.document.frame_of(self.navigation.here.record_ref.item);
        let frame = frame.ok_or("This trace has no commands.")?;
        let document = Arc::clone(&self.document);
        let work = move |monitor: &_| document.stats(frame, monitor);
        self.stats_loader.get(context, frame, || work).transpose()?;
        let (&frame, stats) = self.stats_loader.latest().ok_or("Measuring…")?;
        Ok((frame, Arc::clone(stats)))
    }

    fn poll_job(&mut self, context: &Context) {
        let Some(result) = self.job.as_ref().and_then(|job| job.task.poll()) else { return };
        self.job = None;
        self.notice = result.map(|result| self.conclude(context, result)).transpose();
    }

    /// Returns what to tell the user.
    fn conclude(&mut self, context: &Context, result: JobResult) -> Option<String> {
        match result {
            JobResult::Found(found) => {
                if let Some(action) = found.action {
                    self.act(context, action);
                }
                Some(found.message)
            }
            JobResult::Go(action) => {
                self.act(context, action);
                None
            }
            JobResult::Copied(text) => {
                context.copy_text(text);
                Some("Copied, as `clastrace dump --json` prints it.".to_owned())
            }
            JobResult::Saved(message) => Some(message),
        }
    }
}
