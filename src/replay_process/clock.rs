//! Measures how long a worker has had for its work, so that a busy machine does not look like a hang.

use std::time::{Duration, Instant};

/// A longer time between two looks means that this process was not running either, as in a suspend.
const LONGEST_STEP: Duration = Duration::from_secs(1);

/// What the system says of a process at one moment.
struct Sample {
    cpu_time: Duration,
    /// A thread is on a CPU or waits for one, or the process has been stopped.
    is_held_up: bool,
}

#[cfg(target_os = "linux")]
fn sample(process: u32) -> Option<Sample> {
    use std::fs;

    // The fields after the name, from the state on. proc_pid_stat(5) lists them.
    let fields = |path: &std::path::Path| {
        let stat = String::from_utf8_lossy(&fs::read(path.join("stat")).ok()?).into_owned();
        Some(stat.rsplit_once(')')?.1.split_whitespace().map(str::to_owned).collect::<Vec<_>>())
    };
    let folder = std::path::PathBuf::from(format!("/proc/{process}"));
    let hundredths: u64 =
        fields(&folder)?.get(11..13)?.iter().filter_map(|it| it.parse::<u64>().ok()).sum();
    let mut threads =
        fs::read_dir(folder.join("task")).ok()?.flatten().filter_map(|it| fields(&it.path()));
    // A wait for a hung GPU can be uninterruptible too, so state D does not count.
    let is_held_up =
        threads.any(|it| it.first().is_some_and(|state| ["R", "T", "t"].contains(&&**state)));
    Some(Sample { cpu_time: Duration::from_millis(10 * hundredths), is_held_up })
}

#[cfg(not(target_os = "linux"))]
fn sample(_: u32) -> Option<Sample> {
    None
}

/// Counts the time in which the process runs or sleeps, and not that in which it waits for a CPU.
pub struct Clock {
    process: u32,
    elapsed: Duration,
    last_look: Instant,
    last_cpu_time: Option<Duration>,
}

impl Clock {
    pub fn start(process: u32) -> Self {
        Self { process, elapsed: Duration::ZERO, last_look: Instant::now(), last_cpu_time: None }
    }

    /// Call it several times a second.
    pub fn look(&mut self) -> Duration {
        let mut step =
            std::mem::replace(&mut self.last_look, Instant::now()).elapsed().min(LONGEST_STEP);
        if let Some(Sample { cpu_time, is_held_up }) = sample(self.process) {
            let used =
                cpu_time.saturating_sub(self.last_cpu_time.replace(cpu_time).unwrap_or(cpu_time));
            step = if is_held_up { step.min(used) } else { step };
        }
        self.elapsed += step;
        self.elapsed
    }
}
