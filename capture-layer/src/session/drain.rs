//! Moves events from the collectors of all devices into the sink.

use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use ash::vk;
use cluster::{DeviceId, Event, Frame};
use gpu::layer::SubmitId;
use parking_lot::Mutex;

use super::collector::Collector;
use super::exit_wait::calling_driver;
use super::fence_wait::{EXIT_TICK, TICKS_UNTIL_STUCK};
use super::sink::{RunningState, Sink, Stop};
use super::trigger::TriggerWatcher;
use crate::copy::Sequence;
use crate::pending::FrameCounter;
use crate::test_panic::panic_if_asked;

/// The writer is told of a command that is still running when it is seen a second time.
const ANNOUNCE_AFTER: Duration = Duration::from_millis(30);
/// After this long a running command goes to disk, in case it takes the machine along. It has been running
/// for up to 0.1 s when it is first seen.
const STUCK_AFTER: Duration = Duration::from_millis(250);

/// The session's state, for as long as it is locked.
pub struct Drain<'a> {
    pub collectors: &'a mut Vec<Collector>,
    pub sink: &'a mut Sink,
    pub triggers: &'a TriggerWatcher,
    pub frames: &'a Mutex<FrameCounter>,
    pub next_submit_id: &'a AtomicU64,
}

impl Drain<'_> {
    /// Takes the finished executions of all devices, earliest submit first. Calls nothing in Vulkan.
    fn collect(&mut self) -> Result<usize, Stop> {
        let mut taken = 0;
        // Later submits wait for the next round, so that a busy program cannot keep this one from ending.
        let newest = SubmitId(self.next_submit_id.load(Ordering::Relaxed));
        while let Some(at) = self.first_ready(newest) {
            panic_if_asked("collecting");
            self.note_triggers();
            if let Some(finished) = self.collectors[at].take_finished() {
                self.sink.add_all(finished.preceding_events)?;
                self.sink.add(finished.event, finished.claim)?;
            }
            taken += 1;
        }
        for collector in self.collectors.iter() {
            self.sink.add_all(collector.settled_events())?;
        }
        Ok(taken)
    }

    fn note_triggers(&mut self) {
        for first_frame in self.triggers.take_fired() {
            self.sink.choice.note_trigger(first_frame);
        }
    }

    /// The collector with the earliest finished execution, if that was submitted before `newest`.
    fn first_ready(&mut self, newest: SubmitId) -> Option<usize> {
        let collectors = self.collectors.iter_mut().enumerate();
        let (submit_id, at) = collectors.filter_map(|(at, it)| Some((it.peek()?, at))).min()?;
        (submit_id < newest).then_some(at)
    }

    /// One round: hands on what has finished or hung, and acts on triggers.
    pub fn collect_and_retire(&mut self) -> Result<(), Stop> {
        let ask = |collector: &mut Collector| calling_driver(|| collector.look_at_fences());
        let results: Vec<_> =
            self.collectors.iter_mut().map(|it| (it.shared.id, ask(it))).collect();
        self.collect()?;
        for (device, result) in results {
            match (result, self.collectors.iter_mut().find(|it| it.shared.id == device)) {
                (Ok(()), Some(collector)) => self.sink.add_all(collector.retire())?,
                (Err(vk::Result::ERROR_DEVICE_LOST), _) => self.salvage(device)?,
                (Err(error), _) => return Err(Stop::Failed(gpu::Error::from(error).to_string())),
                (Ok(()), None) => {}
            }
        }

        self.note_triggers();
        let current = self.frames.lock().current();
        let outstanding = self.collectors.iter().filter_map(Collector::earliest_outstanding).min();
        let is_stuck = self.collectors.iter().any(|it| it.running_time() >= STUCK_AFTER);
        match self.sink.choice.save_before() {
            // Whatever is running now belongs to the next file.
            Some(first) if outstanding.is_none_or(|frame| frame >= first) => {
                // A save in the middle of a frame would cut that frame in two.
                if current >= first || self.sink.gives_up_on_frame_end() {
                    self.sink.save()?;
                }
            }
            Some(_) if is_stuck => {
                add_unfinished(self.collectors, self.sink, false)?;
                self.sink.save()?;
            }
            _ => self.report_running(is_stuck)?,
        }
        let unfinished = outstanding.map_or(current, |frame: Frame| frame.min(current));
        if self.sink.choice.is_complete(unfinished) { Err(Stop::Done) } else { Ok(()) }
    }

    /// Tells the writer of the command that has been running for longest.
    fn report_running(&mut self, is_stuck: bool) -> Result<(), Stop> {
        if self.sink.running_state() == RunningState::Unknown
            && let Some(collector) = self.collectors.iter_mut().max_by_key(|it| it.running_time())
            && collector.running_time() >= ANNOUNCE_AFTER
            && let Some(running) = collector.longest_running()
        {
            self.sink.add_all(running.preceding_events)?;
            self.sink.announce_running(running.event);
        }
        if is_stuck && self.sink.running_state() == RunningState::Announced {
            self.sink.write_running();
        }
        Ok(())
    }

    /// Writes what can still be read from a lost device.
    pub fn salvage(&mut self, device: DeviceId) -> Result<(), Stop> {
        self.collect()?;
        let Some(at) = self.collectors.iter().position(|it| it.shared.id == device) else {
            return Ok(());
        };
        let mut lost = self.collectors.remove(at);
        add_unfinished(std::slice::from_mut(&mut lost), self.sink, true)?;
        self.sink.add_all(lost.reachable_skipped())?;
        // The inputs are safe before the driver is asked anything more.
        self.sink.write_recent();
        let fault = calling_driver(|| lost.shared.fault());
        self.sink.add(Event::DeviceLost { device, fault }, None)?;
        self.sink.finish_after_loss(device);
        Ok(())
    }

    /// Hands on all that was submitted up to now, for as long as the GPU makes progress. The driver may
    /// be half torn down, so only mapped memory is read.
    pub fn collect_at_exit(&mut self) -> Result<(), Stop> {
        // Other threads may go on submitting.
        let last = self.frames.lock().current();
        let mut idle_ticks = 0;
        loop {
            let begun_before = self.next_sequences();
            let has_progressed = self.collect()? > 0 || self.next_sequences() != begun_before;
            idle_ticks = if has_progressed { 0 } else { idle_ticks + 1 };
            for collector in self.collectors.iter() {
                self.sink.add_all(collector.reachable_skipped())?;
            }
            let outstanding =
                self.collectors.iter().filter_map(Collector::earliest_outstanding).min();
            if outstanding.is_none_or(|frame| frame > last) || idle_ticks > TICKS_UNTIL_STUCK {
                return add_unfinished(self.collectors, self.sink, false);
            }
            // The GPU needs the room that the writer makes.
            self.sink.flush();
            thread::sleep(EXIT_TICK);
        }
    }

    fn next_sequences(&self) -> Vec<Sequence> {
        self.collectors.iter().map(Collector::next_sequence).collect()
    }
}

/// Ends a trace with the executions that have begun and have not been taken.
fn add_unfinished(
    collectors: &mut [Collector],
    sink: &mut Sink,
    device_lost: bool,
) -> Result<(), Stop> {
    for begun in collectors.iter_mut().flat_map(|collector| collector.all_begun(device_lost)) {
        sink.add_all(begun.preceding_events)?;
        sink.add_in_flight(begun.event, device_lost);
    }
    Ok(())
}
