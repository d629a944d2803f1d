//! Things that are asked for once and take a while: finding an address, copying and saving.

use crate::document::search::SearchResult;
use crate::navigation::Action;
use crate::task::Task;

pub enum JobResult {
    Found(SearchResult),
    /// It needs no message.
    Go(Action),
    /// With the text for the clipboard.
    Copied(String),
    /// With a message for the user.
    Saved(String),
}

pub struct Job {
    /// Such as "Saving".
    pub name: &'static str,
    pub task: Task<JobResult>,
}
