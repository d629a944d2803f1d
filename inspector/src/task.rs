//! Work that runs off the UI thread.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, mpsc};

use egui::Context;

/// A sentence for the user.
pub type Failure = String;

/// What a task and the window know of each other.
#[derive(Default)]
pub struct TaskMonitor {
    is_cancelled: AtomicBool,
    fraction: AtomicU32,
}

impl TaskMonitor {
    /// Reports progress, from 0 to 1. Fails once nobody waits for the result.
    pub fn report_progress(&self, fraction: f64) -> Result<(), Failure> {
        self.fraction.store((fraction as f32).to_bits(), Ordering::Relaxed);
        if self.is_cancelled() { Err(Failure::new()) } else { Ok(()) }
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

pub trait Work<T>: FnOnce(&TaskMonitor) -> Result<T, Failure> + Send + 'static {}

impl<T, F: FnOnce(&TaskMonitor) -> Result<T, Failure> + Send + 'static> Work<T> for F {}

/// Dropping it cancels it.
pub struct Task<T> {
    monitor: Arc<TaskMonitor>,
    result: mpsc::Receiver<Result<T, Failure>>,
}

impl<T> Task<T> {
    pub fn start(context: &Context, work: impl Work<T>) -> Self
    where
        T: Send + 'static,
    {
        let monitor = Arc::<TaskMonitor>::default();
        let (sender, result) = mpsc::channel();
        let context = context.clone();
        let task_monitor = Arc::clone(&monitor);
        std::thread::spawn(move || {
            let _ = sender.send(work(&task_monitor));
            context.request_repaint();
        });
        Self { monitor, result }
    }

    pub fn fraction(&self) -> f32 {
        f32::from_bits(self.monitor.fraction.load(Ordering::Relaxed))
    }

    fn cancel(&self) {
        self.monitor.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// The result, once. After that the task has nothing more to give.
    pub fn poll(&self) -> Option<Result<T, Failure>> {
        match self.result.try_recv() {
            Ok(result) => Some(result),
            Err(mpsc::TryRecvError::Empty) => None,
            Err(mpsc::TryRecvError::Disconnected) => {
                Some(Err("This failed through a fault in clastrace; the terminal has more.".into()))
            }
        }
    }

    /// Empties the slot if its task has ended.
    pub fn finished(slot: &mut Option<Self>) -> Option<Result<T, Failure>> {
        let result = slot.as_ref()?.poll()?;
        *slot = None;
        Some(result)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.cancel();
    }
}

/// A value that follows from a key. The last one stays at hand while the next is worked out.
pub struct BackgroundValue<K, T> {
    running: Option<(K, Task<T>)>,
    latest: Option<(K, Result<Arc<T>, Failure>)>,
}

impl<K, T> Default for BackgroundValue<K, T> {
    fn default() -> Self {
        Self { running: None, latest: None }
    }
}

impl<K: PartialEq, T: Send + 'static> BackgroundValue<K, T> {
    /// The value for this key, once it is there.
    pub fn get<W: Work<T>>(
        &mut self,
        context: &Context,
        key: K,
        work: impl FnOnce() -> W,
    ) -> Option<Result<Arc<T>, Failure>> {
        if let Some(result) = self.running.as_ref().and_then(|running| running.1.poll())
            && let Some((key, task)) = self.running.take()
            && (result.is_ok() || !task.monitor.is_cancelled())
        {
            self.latest = Some((key, result.map(Arc::new)));
        }
        let found = self.latest.as_ref().filter(|it| it.0 == key).map(|it| it.1.clone());
        match &self.running {
            // One at a time, or a held key would start a thread for every frame of the window.
            Some((other, task)) if *other != key => task.cancel(),
            None if found.is_none() => self.running = Some((key, Task::start(context, work()))),
            _ => {}
        }
        found
    }

    pub fn latest(&self) -> Option<(&K, &Arc<T>)> {
        self.latest.as_ref().and_then(|(key, value)| Some((key, value.as_ref().ok()?)))
    }

    /// How far the work has got, while there is some.
    pub fn fraction(&self) -> Option<f32> {
        self.running.as_ref().map(|running| running.1.fraction())
    }
}
