//! An open trace: its list of commands, and the one whose records are loaded.

use std::path::Path;

use cluster::{Command, Event, Gap, Outcome, counted, printable};
use traces::{StoredCommand, Trace};

pub enum Row {
    Command(Box<StoredCommand>),
    Gap(Gap),
}

pub struct Document {
    trace: Trace,
    pub rows: Vec<Row>,
    pub title: String,
    pub warnings: Vec<String>,
    /// The selected row, and its command or why there is none.
    pub selected: Option<(usize, Result<Command, String>)>,
    pub selected_record: usize,
}

impl Document {
    /// Opens on the command in flight, if there is one.
    pub fn open(path: &Path) -> Result<Self, String> {
        let name = printable(&path.to_string_lossy());
        let mut trace = Trace::open(path).map_err(|error| format!("{name} {error}"))?;
        let mut warnings: Vec<_> = trace.condition().warning().into_iter().collect();
        let mut rows = Vec::new();
        loop {
            match trace.next_event() {
                Ok(Some(Event::Command(command))) => rows.push(Row::Command(Box::new(command))),
                Ok(Some(Event::Gap(gap))) => rows.push(Row::Gap(gap)),
                Ok(Some(_)) => {}
                Ok(None) => break,
                Err(error) => break warnings.push(format!("the file {error}")),
            }
        }

        let summary = trace.summary();
        warnings.extend(summary.warnings());
        if summary.gap_count > 0 {
            warnings
                .push(format!("{} could not be captured", counted(summary.gap_count, "command")));
        }
        let devices = summary.devices.iter().map(|device| printable(&device.name));
        let counts =
            [counted(summary.frame_count(), "frame"), counted(summary.total().records, "record")];
        let title =
            [name].into_iter().chain(devices).chain(counts).collect::<Vec<_>>().join("  ·  ");

        let in_flight =
            |row: &Row| matches!(row, Row::Command(it) if it.header.outcome == Outcome::InFlight);
        let first = rows.iter().position(in_flight).unwrap_or(0);
        let mut document =
            Self { trace, rows, title, warnings, selected: None, selected_record: 0 };
        document.select(first);
        Ok(document)
    }

    pub fn select(&mut self, row: usize) {
        self.selected_record = 0;
        self.selected = self.rows.get(row).map(|found| match found {
            Row::Command(stored) => {
                (row, self.trace.load_command(stored).map_err(|error| format!("The file {error}.")))
            }
            Row::Gap(gap) => (row, Err(gap.to_string())),
        });
    }
}
