//! The processes that the tests have started, as `/proc` shows them.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::time::Duration;

/// Linux reports CPU time in hundredths of a second.
const TICK: Duration = Duration::from_millis(10);

/// Signals a process that a test started, or with a negative number its whole group.
pub fn signal(process: i32, signal: i32) {
    // SAFETY: it only sends a signal.
    unsafe { libc::kill(process, signal) };
}

pub struct Process {
    pub id: i32,
    pub parent: i32,
    group: i32,
    /// Its own, and that of the children that it has waited for.
    pub cpu_time: Duration,
    /// On a CPU, or waiting for one or for the disk.
    is_active: bool,
}

impl Process {
    /// Reads the folder of a process or of a thread. `None` if it has ended.
    fn read(folder: &Path) -> Option<Self> {
        let id = folder.file_name()?.to_str()?.parse().ok()?;
        let stat = fs::read(folder.join("stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The fields after the name, from the state on. proc_pid_stat(5) lists them.
        let fields: Vec<_> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        let ticks: u32 = fields.get(11..15)?.iter().filter_map(|it| it.parse::<u32>().ok()).sum();
        Some(Self {
            id,
            parent: fields[1].parse().ok()?,
            group: fields[2].parse().ok()?,
            cpu_time: TICK * ticks,
            is_active: matches!(fields[0], "R" | "D"),
        })
    }

    pub fn has_active_thread(&self) -> bool {
        read_all(&format!("/proc/{}/task", self.id)).iter().any(|thread| thread.is_active)
    }
}

fn read_all(folder: &str) -> Vec<Process> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| Process::read(&entry.path())).collect()
}

/// A process's children at any depth, and the members of groups that those lead.
pub fn started_by(ancestor: i32) -> Vec<Process> {
    let mut others = read_all("/proc");
    let mut found = Vec::new();
    let mut ids = HashSet::new();
    while let Some(next) = others
        .iter()
        .position(|it| it.parent == ancestor || ids.contains(&it.parent) || ids.contains(&it.group))
    {
        ids.insert(others[next].id);
        found.push(others.swap_remove(next));
    }
    found
}
