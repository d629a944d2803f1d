//! Searches the whole trace for a cluster ID, an address, a label or a filter.

use std::collections::BTreeMap;
use std::sync::Arc;

use cluster::layout::Kind;
use cluster::model::{LinkedHistory, LinkedRecord};
use cluster::{
    Address, AddressField, Buffers, Command, CommandIndex, Ending, Event, Frame, Operation,
    RecordIndex, printable,
};

use crate::content::columns::Column;
use crate::content::filter::Filter;
use crate::document::open_trace::Document;
use crate::document::search::{input_at, is_in};
use crate::navigation::{Action, RecordRef, Tab};
use crate::operations;
use crate::task::{Failure, TaskMonitor};

pub const LISTED_HITS: usize = 100_000;

pub struct Hit {
    /// For an event between commands, those of the command before.
    pub when: Option<(Frame, CommandIndex)>,
    pub record: Option<(RecordIndex, Operation)>,
    pub link: Option<Action>,
    pub what: String,
}

#[derive(Default)]
pub struct Hits {
    /// In the order of the trace.
    pub listed: Vec<Hit>,
    pub count: u64,
}

impl Hits {
    fn add(&mut self, hit: impl FnOnce() -> Hit) {
        self.count += 1;
        if self.listed.len() < LISTED_HITS {
            self.listed.push(hit());
        }
    }
}

/// All that a text may mean.
struct Query {
    label: String,
    /// A number is a part of too many labels.
    is_number: bool,
    cluster: Option<u64>,
    address: Option<Address>,
    /// For each operation whose records have the fields that it names.
    filters: BTreeMap<Operation, Filter<Column>>,
    mistake: Option<String>,
}

impl Query {
    fn parse(text: &str) -> Self {
        let label = text.to_lowercase();
        let cluster = cluster::parse_number(text);
        let mut filters = BTreeMap::new();
        let mut mistake = None;
        if text.contains(['<', '>', '=', '&', '|', '!']) {
            for &operation in Operation::ALL {
                match Filter::parse(text, &operations::filter_columns(operation)) {
                    Ok(filter) => _ = filters.insert(operation, filter),
                    Err(error) if operation == Operation::BuildCluster => mistake = Some(error),
                    Err(_) => {}
                }
            }
        }
        Self {
            is_number: cluster.is_some(),
            address: cluster.filter(|_| label.starts_with("0x")).map(Address),
            mistake: mistake.filter(|_| filters.is_empty()),
            label,
            cluster,
            filters,
        }
    }

    fn matches_label(&self, labels: &[String]) -> bool {
        match self.is_number {
            true => labels.iter().any(|label| label.eq_ignore_ascii_case(&self.label)),
            false => labels.join(" / ").to_lowercase().contains(&self.label),
        }
    }

    fn needs_records(&self) -> bool {
        self.is_number || !self.filters.is_empty()
    }
}

struct Search {
    query: Query,
    hits: Hits,
    /// Only objects with the cluster ID that is sought have their record.
    history: LinkedHistory,
    buffers: Buffers,
    when: Option<(Frame, CommandIndex)>,
}

pub fn search(document: &Document, text: &str, monitor: &TaskMonitor) -> Result<Hits, Failure> {
    let mut search = Search {
        query: Query::parse(text),
        hits: Hits::default(),
        history: LinkedHistory::default(),
        buffers: Buffers::default(),
        when: None,
    };
    let mut trace = document.reader();
    for (item, outlined) in document.outline.items.iter().enumerate() {
        monitor.report_progress(item as f64 / document.outline.items.len() as f64)?;
        search.when = outlined.place().or(search.when);
        if let Some(entry) = outlined.entry().filter(|it| search.query.matches_label(&it.labels)) {
            let link = Action::Show(RecordRef::first_of(item), Tab::Record);
            search.note(
                Some(link),
                format!("Has the label {}", printable(&entry.labels.join(" / "))),
            );
        }
        if search.query.needs_records() {
            match trace.next_whole_event().map_err(|error| document.unreadable(error))? {
                Some(Event::Command(command)) => search.command(item, &Arc::new(command)),
                Some(event) => search.other_event(&event),
                None => break,
            }
        }
    }
    match search.query.mistake {
        Some(mistake) if search.hits.count == 0 => Err(mistake),
        _ => Ok(search.hits),
    }
}

impl Search {
    fn note(&mut self, link: Option<Action>, what: String) {
        self.hits.add(|| Hit { when: self.when, record: None, link, what });
    }

    fn note_record(&mut self, command: &Command, at: RecordRef, tab: Tab, what: &str) {
        let record = (command.record_index(at.position), command.header.parameters.input.operation);
        let link = Some(Action::Show(at, tab));
        self.hits.add(|| Hit { when: self.when, record: Some(record), link, what: what.into() });
    }

    fn other_event(&mut self, event: &Event) {
        self.history.observe(event);
        let former = self.buffers.observe(event);
        let Some(address) = self.query.address else { return };
        match (event, former) {
            (Event::Buffer(buffer), _) if is_in(address, buffer.range) => {
                let offset = address.bytes_after(buffer.range.start);
                let memory =
                    if buffer.room_from(address).is_some() { "" } else { ", without memory" };
                self.note(None, format!("Afterwards it is {buffer} + {offset}{memory}"));
            }
            (Event::BufferDestroyed { .. }, Some(buffer)) if is_in(address, buffer.range) => {
                self.note(None, format!("Afterwards {buffer} is destroyed"));
            }
            (Event::Released { range, .. }, _) if is_in(address, *range) => {
                self.note(None, "Afterwards its memory is freed".into());
            }
            (Event::Gap(_), _) => self.note(None, "A gap: this command may have used it".into()),
            _ => {}
        }
    }

    fn command(&mut self, item: usize, command: &Arc<Command>) {
        let header = &command.header;
        let address = self.query.address;
        for field in AddressField::ALL {
            if address.is_some()
                && header.resolved.get(field).and_then(Address::non_null) == address
            {
                let link = Action::Show(RecordRef::first_of(item), Tab::Parameters);
                self.note(Some(link), format!("It is the command's {}", field.name()));
            }
        }
        for position in 0..command.len() {
            let at = RecordRef { item, position };
            let linked = LinkedRecord::new(&self.history, command, position);
            let filter = self.query.filters.get(&header.parameters.input.operation);
            if filter.is_some_and(|it| it.holds(&|column: Column| column.number(&linked))) {
                self.note_record(command, at, Tab::Record, "Passes the filter");
            }
            if let Some(id) =
                linked.cluster_id().filter(|id| Some(id.0.into()) == self.query.cluster)
            {
                self.note_record(command, at, Tab::Record, &format!("Has the cluster ID {id}"));
            }
            if let Some(Ok(source)) = self.history.source_of_move(command, position)
                && source.payload.is_some()
            {
                let what = format!("Moves or copies the {} of {}", source.kind, source.id);
                self.note_record(command, at, Tab::Record, &what);
            }
            if let Some((tab, what)) = address.and_then(|it| self.use_of(it, &linked)) {
                self.note_record(command, at, tab, &what);
            }
        }
        self.apply(item, command);
    }

    /// How a record reads an address, or names the object there.
    fn use_of(&self, address: Address, linked: &LinkedRecord) -> Option<(Tab, String)> {
        let record = linked.record();
        let object = self.history.containing(linked.command.header.device, address);
        let start = object.map_or(address, |(start, _)| start);
        if let Some((_, kind)) = record.named_objects().find(|it| it.0 == start) {
            let what = match object {
                Some((_, object)) => format!("Names the {} of {}", object.kind, object.id),
                None => format!("Names a {kind}, and no known object is there"),
            };
            return Some((Tab::Record, what));
        }
        if let Some((tab, what)) = input_at(linked, address) {
            return Some((tab, format!("It is in {what}")));
        }
        let mut fields = record.input.operation.record_layout().fields();
        let field =
            fields.find(|it| it.kind == Kind::Address && it.get(record.bytes) == address.0)?;
        Some((Tab::Record, format!("It is the record's {}", field.name)))
    }

    /// Notes the objects that the command ends at the address, and the one that it puts there.
    fn apply(&mut self, item: usize, command: &Arc<Command>) {
        let address = self.query.address;
        let record_if_sought = |history: &LinkedHistory, position| {
            let sought = self.query.cluster?;
            let linked = LinkedRecord::of_object(history, command, position)?;
            (u64::from(linked.cluster_id()?.0) == sought).then_some(linked)
        };
        let mut ended = Vec::new();
        self.history.apply_with(
            command,
            record_if_sought,
            |Ending { address: start, object, by }| {
                if address.is_some_and(|it| is_in(it, object.range(start))) {
                    ended.extend(by.map(|by| (by, object.kind, object.id)));
                }
            },
        );
        for (position, kind, id) in ended {
            let what = format!("Overwrites the {kind} of {id}");
            self.note_record(command, RecordRef { item, position }, Tab::Record, &what);
        }
        let input = &command.header.parameters.input;
        let Some((address, kind)) = address.zip(input.placed_kind()) else { return };
        let verb = if input.operation.duplicates() { "Moves or copies" } else { "Builds" };
        // A move without sizes covers what its source did, which only the history knows.
        let there = self.history.containing(command.header.device, address).map(|it| it.0);
        for position in 0..command.len() {
            let Some(range) = command.destination(position) else { break };
            if is_in(address, range) || there == Some(range.start) {
                let what = format!("{verb} a {kind} at {}", range.start);
                self.note_record(command, RecordRef { item, position }, Tab::History, &what);
            }
        }
    }
}
