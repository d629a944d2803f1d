//! Debug labels, which name the commands inside them.

use std::sync::Arc;

/// Bounds the labels of a program that never ends them.
const MAX_LABEL_DEPTH: usize = 64;

/// The open debug labels of a queue.
#[derive(Default)]
pub struct Labels {
    pub of_queue: Vec<Arc<str>>,
    /// A label may begin in one command buffer and end in a later one.
    pub of_commands: Vec<Arc<str>>,
}

pub fn open_label(labels: &mut Vec<Arc<str>>, label: Arc<str>) {
    if labels.len() == MAX_LABEL_DEPTH {
        labels.remove(0);
    }
    labels.push(label);
}
