//! Keeps room in the capture buffer for the work that is on its way to the GPU.

use super::writer_link::WriterLink;
use crate::copy::MAX_UNRELEASED_COMMANDS;
use crate::pending::SharedDevice;

/// Whether so much has been submitted that what has finished should be handed to the writer first.
pub fn should_collect_first(shared: &SharedDevice) -> bool {
    let pending = shared.pending.lock();
    pending.expected_bytes() > shared.passes.ring.size() / 4
        || pending.execution_count() > MAX_UNRELEASED_COMMANDS
}

/// Tells the writer how much of the ring it may keep, given the work in flight and `new_bytes` more. That is
/// at most half, since the size of a command is only a guess.
pub fn limit_writer(shared: &SharedDevice, link: &WriterLink, new_bytes: u64) {
    let size = shared.passes.ring.size();
    let in_flight = shared.pending.lock().expected_bytes().saturating_add(new_bytes);
    let free = size.saturating_sub(in_flight.saturating_add(in_flight / 2));
    // In steps, so that it is not sent anew for every submit.
    let step = size / 16;
    let bytes = (free / step * step).min(size / 2);
    link.limit_claims(shared, bytes);
}

/// Waits until the writer is within its limit, and no longer. It holds only work that has finished, so this
/// slows the program but cannot deadlock it.
pub fn wait_for_writer(shared: &SharedDevice, link: &WriterLink) {
    link.wait_while(|| {
        let claims = shared.claims.lock();
        claims.writer_limit.is_some_and(|limit| claims.writer_bytes > limit)
            || claims.writer_commands > MAX_UNRELEASED_COMMANDS
    });
}
