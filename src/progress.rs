//! A line on the terminal that shows how far slow work has got.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::Duration;

/// Quick work shows nothing.
const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(200);

/// The line goes away when this is dropped.
#[derive(Default)]
pub struct Meter(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Meter {
    /// `text` is asked for now and then, from another thread.
    pub fn start(text: impl Fn() -> String + Send + 'static) -> Self {
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let (stop, stopped) = mpsc::channel();
        let thread = std::thread::spawn(move || {
            // The cursor stays at the start of the line, so that a message goes over it.
            let show = |text: &str, width: usize| {
                _ = io::stderr().write_all(format!("{text:width$}\r").as_bytes())
            };
            let mut pause = DELAY;
            let mut width = 0;
            while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                let text = text();
                pause = INTERVAL;
                width = width.max(text.len());
                show(&text, width);
            }
            if width > 0 {
                show("", width);
            }
        });
        Self(Some((stop, thread)))
    }

    /// For going through a trace once.
    pub fn of_trace(doing: &'static str, trace: &traces::Trace) -> Self {
        let progress = trace.progress();
        Self::start(move || format!("{doing}: {:.0}%", 100.0 * progress.fraction()))
    }

    /// As [`of_trace`](Self::of_trace), unless the results go to the terminal as they come.
    pub fn beside_results(doing: &'static str, trace: &traces::Trace) -> Self {
        if io::stdout().is_terminal() { Self(None) } else { Self::of_trace(doing, trace) }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
