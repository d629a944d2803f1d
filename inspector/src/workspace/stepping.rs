//! Steps from frame to frame, keeping the same cluster selected.

use std::sync::Arc;

use cluster::model::LinkedRecord;
use egui::Context;

use super::state::{Followed, Workspace};
use crate::document::following;
use crate::document::loaded_frame::LoadedFrame;

impl Workspace {
    /// Goes to the record with the same index at once. [`find_followed`](Self::find_followed) corrects
    /// that when the frame has been read.
    pub(super) fn step_frames(&mut self, frames: isize) {
        let from = self.navigation.here.record_ref;
        let to = self.document.corresponding_record(from, frames);
        if to == from {
            return;
        }
        let still_followed = self.followed.take().filter(|it| it.at == from).map(|it| it.record);
        let record = still_followed.or_else(|| self.selected_record());
        self.followed = record.map(|record| Followed { record, at: to, is_sought: true });
        self.navigation.here.record_ref = to;
    }

    fn selected_record(&self) -> Option<Arc<LinkedRecord>> {
        let (loaded_frame, _) = self.shown.as_ref()?.as_ref().ok()?;
        let here = self.navigation.here.record_ref;
        loaded_frame.command(here.item).ok()?.records.get(here.position).cloned()
    }

    pub(super) fn is_seeking(&self) -> bool {
        self.followed.as_ref().is_some_and(|it| it.is_sought)
    }

    pub(super) fn find_followed(&mut self, context: &Context, loaded_frame: &Arc<LoadedFrame>) {
        let guess = self.navigation.here.record_ref;
        // The user has chosen something else.
        self.followed.take_if(|it| it.at != guess);
        let Some(followed) = self.followed.as_mut().filter(|it| it.is_sought) else { return };
        let work = || {
            let loaded_frame = Arc::clone(loaded_frame);
            let record = Arc::clone(&followed.record);
            move |_: &_| Ok(following::counterpart(&loaded_frame, &record, guess))
        };
        let key = (followed.record.id(), guess);
        let Some(result) = self.counterparts.get(context, key, work) else { return };
        followed.is_sought = false;
        let missing = Ok(format!(
            "{} has no record in this frame. Later steps look for it again.",
            following::describe(&followed.record)
        ));
        if let Ok(Some((at, record))) = result.as_deref() {
            followed.at = *at;
            followed.record = Arc::clone(record);
            self.navigation.here.record_ref = *at;
            self.notice.take_if(|notice| *notice == missing);
        } else if followed.record.cluster_id().is_some() {
            self.notice = Some(missing);
        }
    }
}
