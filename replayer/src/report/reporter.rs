//! The replay's side of the report: it counts, and sends what is worth keeping.

use std::sync::Arc;
use std::time::Duration;

use cluster::{Command, Decoded, Gap, Operation};
use gpu::Vulkan;

use super::budget::Budget;
use super::messages::{Counts, Message, Note, Place, Severity, Start, Stop, Timing};
use super::updates::{Culprit, LayoutReport, QueueReport, Suspicion, Update};

/// One bad shader makes every record bad, so only this many notes of each severity are sent.
const KEPT_NOTES: usize = 100;

pub struct Reporter<'a> {
    send: &'a mut dyn FnMut(Update),
    pub counts: Counts,
    pub budget: Option<Budget>,
    sent: Vec<Note>,
    vulkan: Option<Arc<Vulkan>>,
    latest: Place,
    has_noted_rays: bool,
    has_met_gap: bool,
    layout: Option<LayoutReport>,
    captured_queues: usize,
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

    pub(crate) fn at(severity: Severity, place: Place, message: impl ToString) -> Self {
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
    pub fn new(send: &'a mut dyn FnMut(Update)) -> Self {
        let latest = Place { command: Default::default(), frame: cluster::Frame(1) };
        Self {
            send,
            counts: Counts::default(),
            budget: None,
            sent: Vec::new(),
            vulkan: None,
            latest,
            has_noted_rays: false,
            has_met_gap: false,
            layout: None,
            captured_queues: 0,
        }
    }

    pub fn send(&mut self, update: Update) {
        (self.send)(update);
    }

    fn tell(&mut self, message: Message) {
        self.send(Update::Message(message));
    }

    pub fn suspect(&mut self, suspicion: Suspicion) {
        self.send(Update::Suspicion(suspicion));
    }

    pub fn layout(&mut self, layout: LayoutReport) {
        self.layout = Some(layout.clone());
        self.send(Update::Layout(layout));
    }

    /// Adds to the mistakes that the layout hides, for a part of it that turns out not to be kept.
    pub fn hidden_by_layout(&mut self, mistakes: &str) {
        if let Some(mut layout) = self.layout.take_if(|it| it.hides.iter().all(|it| it != mistakes))
        {
            layout.hides.push(mistakes.to_owned());
            self.layout(layout);
        }
    }

    /// Takes how many of the program's queues have been met, and how many replay can use.
    pub fn queues(&mut self, captured: usize, available: usize) {
        if captured > self.captured_queues {
            self.captured_queues = captured;
            self.send(Update::Queues(QueueReport { captured, used: captured.min(available) }));
        }
    }

    pub fn start(&mut self, start: Start, vulkan: Option<Arc<Vulkan>>) {
        self.vulkan = vulkan;
        self.tell(Message::Started(start));
    }

    /// Names the commands to report if the driver hangs or crashes now. It also shows that there is progress.
    pub fn working_on(&mut self, first: Place, last: Place) {
        self.note_validation();
        self.latest = last;
        self.tell(Message::Working { first, last, counts: self.counts });
    }

    fn note_validation(&mut self) {
        for message in self.vulkan.as_ref().map_or(Vec::new(), |vulkan| vulkan.take_messages()) {
            self.note_at_latest(Severity::Validation, message.replace('\n', " "));
        }
    }

    /// For something that belongs to no command.
    pub fn note_at_latest(&mut self, severity: Severity, message: String) {
        self.note(Note::at(severity, self.latest, message));
    }

    pub fn end(&mut self, stop: Option<Stop>) {
        self.note_validation();
        if let Some(budget) = self.budget.take() {
            self.send(Update::Coverage(budget.coverage));
        }
        self.tell(Message::Ended { counts: self.counts, stop });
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
            self.tell(Message::Note(note));
        }
    }

    pub fn time(&mut self, place: Place, operation: Operation, records: usize, time: Duration) {
        let operation = operation.name().to_owned();
        let records = records as u64;
        self.tell(Message::Timing(Timing {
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
            self.tell(Message::Damage);
        }
        if !std::mem::replace(&mut self.has_met_gap, true) {
            self.suspect(Suspicion {
                place: None,
                culprit: Culprit::Unknown,
                reason: format!("the trace lacks command {}", gap.command),
                affects_valid_records: false,
            });
        }
        let place = Place { command: gap.command, frame: gap.frame };
        self.note(Note::at(
            Severity::Omission,
            place,
            format!("the trace lacks it: {}", gap.reason),
        ));
    }

    /// Whether the next group of this many rays is within the budget, if there is one.
    pub fn admits_rays(&mut self, rays: u64) -> bool {
        self.budget.as_mut().is_none_or(|budget| budget.admits(rays))
    }

    /// Says so for the first such call only.
    pub fn rays_not_traced(&mut self, command: &Command, reason: &str) {
        if !self.has_noted_rays {
            self.has_noted_rays = true;
            let message = format!(
                "its rays are not traced, nor those of later calls like it, since {reason}"
            );
            self.note(Note::about(Severity::Omission, command, None, message));
        }
    }

    pub fn count_command(&mut self, command: &Command) {
        self.counts.commands += 1;
        self.counts.records += command.len() as u64;
    }

    pub fn count_cluster(&mut self, triangles: usize) {
        self.counts.clusters += 1;
        self.counts.triangles += triangles as u64;
    }

    pub fn count_record(&mut self, decoded: &Decoded) {
        match decoded {
            Decoded::Cluster(cluster) => self.count_cluster(cluster.corners.len()),
            Decoded::Template(_) => self.counts.templates += 1,
            Decoded::BottomLevel(_) | Decoded::Meshes(_) => self.counts.bottom_levels += 1,
            Decoded::TopLevel(_) => self.counts.top_levels += 1,
            Decoded::Moved(_) => self.counts.moves += 1,
            Decoded::Micromaps(_) | Decoded::Query => {}
        }
    }
}
