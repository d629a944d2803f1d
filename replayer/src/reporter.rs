//! The replay's side of the report: it counts, and sends what is worth keeping.

use std::sync::Arc;
use std::time::Duration;

use cluster::{Command, Decoded, Gap, Operation, Problem};
use gpu::Vulkan;

use crate::report::{Counts, Message, Note, Place, Severity, Start, Stop, Timing};

/// One bad shader makes every record bad, so only this many notes of each severity are sent.
const KEPT_NOTES: usize = 100;

pub struct Reporter<'a> {
    send: &'a mut dyn FnMut(Message),
    pub counts: Counts,
    sent: Vec<Note>,
    vulkan: Option<Arc<Vulkan>>,
    latest: Place,
    has_traced: bool,
}

impl Note {
    pub(crate) fn about(
        severity: Severity,
        command: &Command,
        position: Option<usize>,
        message: impl ToString,
    ) -> Self {
        let record = position.map(|position| command.record_index(position));
        Self { record, ..Self::at(severity, Place::of(&command.header), message) }
    }

    fn at(severity: Severity, place: Place, message: impl ToString) -> Self {
        Self {
            severity,
            place,
            record: None,
            triangle: None,
            ray: None,
            message: message.to_string(),
        }
    }
}

impl<'a> Reporter<'a> {
    pub fn new(send: &'a mut dyn FnMut(Message)) -> Self {
        let latest = Place { command: Default::default(), frame: cluster::Frame(1) };
        Self {
            send,
            counts: Counts::default(),
            sent: Vec::new(),
            vulkan: None,
            latest,
            has_traced: false,
        }
    }

    pub fn start(&mut self, start: Start, vulkan: Option<Arc<Vulkan>>) {
        self.vulkan = vulkan;
        (self.send)(Message::Started(start));
    }

    /// Says whom to blame should the driver not come back. It also shows that there is progress.
    pub fn working_on(&mut self, first: Place, last: Place) {
        self.note_validation();
        self.latest = last;
        (self.send)(Message::Working { first, last, counts: self.counts });
    }

    fn note_validation(&mut self) {
        for message in self.vulkan.as_ref().map_or(Vec::new(), |vulkan| vulkan.take_messages()) {
            self.note(Note::at(Severity::Validation, self.latest, message.replace('\n', " ")));
        }
    }

    pub fn end(&mut self, stop: Option<Stop>) {
        self.note_validation();
        (self.send)(Message::Ended { counts: self.counts, stop });
    }

    pub fn note(&mut self, note: Note) {
        *match note.severity {
            Severity::Error => &mut self.counts.errors,
            Severity::Mismatch => &mut self.counts.mismatches,
            Severity::Validation => &mut self.counts.validation_messages,
            Severity::Omission => &mut self.counts.omissions,
        } += 1;
        let alike = self.sent.iter().filter(|sent| sent.severity == note.severity).count();
        if alike < KEPT_NOTES && !self.sent.contains(&note) {
            self.sent.push(note.clone());
            (self.send)(Message::Note(note));
        }
    }

    pub fn time(&mut self, place: Place, operation: Operation, records: usize, time: Duration) {
        let (operation, records) = (operation.name().to_owned(), records as u64);
        (self.send)(Message::Timing(Timing {
            place,
            operation,
            records,
            runs: 1,
            total: time,
            fastest: time,
        }));
    }

    pub fn gap(&mut self, gap: &Gap) {
        if let cluster::GapReason::Damaged { .. } = gap.reason {
            (self.send)(Message::Damage);
        }
        let place = Place { command: gap.command, frame: gap.frame };
        self.note(Note::at(
            Severity::Omission,
            place,
            format!("the trace lacks it: {}", gap.reason),
        ));
    }

    pub fn command(&mut self, command: &Command, decoded: &[Result<Decoded, Problem>]) {
        self.counts.commands += 1;
        self.counts.records += decoded.len() as u64;
        if command.header.parameters.input.operation == Operation::TraceRays && !self.has_traced {
            self.has_traced = true;
            let message =
                "its rays are not traced, nor those of later calls, since a trace holds no shaders";
            self.note(Note::about(Severity::Omission, command, None, message));
        }
        for problem in command.problems() {
            self.note(Note::about(Severity::Error, command, None, problem));
        }
        for (position, decoded) in decoded.iter().enumerate() {
            match decoded {
                Ok(Decoded::Cluster(cluster)) => {
                    self.counts.clusters += 1;
                    self.counts.triangles += cluster.corners.len() as u64;
                }
                Ok(Decoded::Template(_)) => self.counts.templates += 1,
                Ok(Decoded::BottomLevel(_) | Decoded::Meshes(_)) => self.counts.bottom_levels += 1,
                Ok(Decoded::TopLevel(_)) => self.counts.top_levels += 1,
                Ok(Decoded::Moved(_)) => self.counts.moves += 1,
                Ok(Decoded::Micromaps(_) | Decoded::Query) => {}
                Err(problem) => {
                    let severity =
                        if problem.is_gap() { Severity::Omission } else { Severity::Error };
                    self.note(Note::about(severity, command, Some(position), problem));
                }
            }
        }
    }
}
