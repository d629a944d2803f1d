//! Finds what is behind a device address, or behind a record's numbers.

use cluster::model::LinkedRecord;
use cluster::{
    Address, AddressField, AddressRange, Command, CommandIndex, Event, RecordIndex, Source,
};
use traces::Role;

use super::loaded_frame::{LoadedCommand, LoadedFrame};
use super::open_trace::Document;
use crate::navigation::{Action, RecordRef, Tab};
use crate::task::{Failure, TaskMonitor};

/// What a search found.
pub struct SearchResult {
    /// Goes to the record, if there is one.
    pub action: Option<Action>,
    pub message: String,
}

pub fn is_in(address: Address, range: AddressRange) -> bool {
    range.contains(address.range(1))
}

fn find_in_objects(item: usize, command: &Command, address: Address) -> Option<SearchResult> {
    let kind = command.header.parameters.input.placed_kind()?;
    let position = (0..command.len())
        .rfind(|&it| command.destination(it).is_some_and(|range| is_in(address, range)))?;
    let message =
        format!("{address} is in the {kind} that {} put there", command.object_id(position));
    Some(SearchResult {
        action: Some(Action::Show(RecordRef { item, position }, Tab::Record)),
        message,
    })
}

/// Which of a record's own entries or arrays has an address, and the tab that shows it.
pub fn input_at(linked: &LinkedRecord, address: Address) -> Option<(Tab, String)> {
    let header = &linked.command.header;
    let has_entry = |&field: &AddressField| {
        let offset = header.parameters.stride(field).wrapping_mul(linked.id().record.0.into());
        let base = header.resolved.get(field).and_then(Address::non_null);
        let size = header.parameters.element_size(field);
        base.is_some_and(|base| is_in(address, base.offset(offset).range(size)))
    };
    let entries = [AddressField::Infos, AddressField::Addresses, AddressField::Sizes];
    if let Some(field) = entries.into_iter().find(has_entry) {
        return Some((Tab::Record, format!("the {} entry", field.name())));
    }
    let source = Source::ALL.into_iter().find(|&source| {
        let array = linked.record().array(source, linked.template.as_deref()).ok().flatten();
        array.is_some_and(|array| array.reads(address))
    })?;
    Some((Tab::Data(Some(source)), format!("the {}", source.name())))
}

fn find_in_inputs(item: usize, loaded: &LoadedCommand, address: Address) -> Option<SearchResult> {
    loaded.records.iter().enumerate().find_map(|(position, linked)| {
        let (tab, what) = input_at(linked, address)?;
        Some(SearchResult {
            action: Some(Action::Show(RecordRef { item, position }, tab)),
            message: format!("{address} is in {what} of {}", linked.id()),
        })
    })
}

/// Finds a command, or one of its records. One that is carried in may be in several parts.
pub fn find_named(
    document: &Document,
    command: CommandIndex,
    record: Option<RecordIndex>,
) -> Result<Action, Failure> {
    let mut trace = document.reader();
    for item in document.outline.choose(|_, index| index == command) {
        let Some(record) = record else {
            return Ok(Action::Show(RecordRef::first_of(item), Tab::Record));
        };
        let event = document.outline.load(&mut trace, item, Role::Placing);
        if let Event::Command(loaded) = event.map_err(|error| document.unreadable(error))?
            && let Some(position) = loaded.position_of(record)
        {
            return Ok(Action::Show(RecordRef { item, position }, Tab::Record));
        }
    }
    let record = record.map_or(String::new(), |record| format!(", record {record}"));
    Err(format!("The trace does not have command {command}{record}."))
}

/// Looks at the selected frame first, then for an object from before it, and then from after it.
pub fn find(
    document: &Document,
    loaded_frame: &LoadedFrame,
    record_ref: RecordRef,
    address: Address,
    monitor: &TaskMonitor,
) -> Result<SearchResult, Failure> {
    let buffer_place = loaded_frame
        .command(record_ref.item)
        .ok()
        .and_then(|loaded| loaded.place_in_buffer(address));
    let in_buffer = buffer_place.as_ref().map_or(String::new(), |it| format!(" ({it})"));
    let with_buffer =
        |hit: SearchResult| SearchResult { message: format!("{}{in_buffer}.", hit.message), ..hit };
    let until_here = loaded_frame.commands().rev().filter(|it| it.0 <= record_ref.item);
    let mut near = until_here.chain(loaded_frame.commands().filter(|it| it.0 > record_ref.item));
    if let Some(hit) = near.find_map(|(item, it)| {
        find_in_objects(item, &it.command, address).or_else(|| find_in_inputs(item, it, address))
    }) {
        return Ok(with_buffer(hit));
    }
    let mut trace = document.reader();
    let count = document.outline.items.len();
    for (done, item) in (0..record_ref.item).rev().chain(record_ref.item..count).enumerate() {
        monitor.report_progress(done as f64 / count as f64)?;
        if document.entry(item).is_some_and(|entry| is_in(address, entry.written))
            && let Event::Command(command) = document
                .outline
                .load(&mut trace, item, Role::Placing)
                .map_err(|it| document.unreadable(it))?
            && let Some(hit) = find_in_objects(item, &command, address)
        {
            return Ok(with_buffer(hit));
        }
    }
    let message = match &buffer_place {
        Some(buffer_place) => format!(
            "{address} is {buffer_place}. No object is ever there, and no record of this frame reads it."
        ),
        None => format!(
            "{address} is in no buffer that is alive at this command, and no object is ever there."
        ),
    };
    Ok(SearchResult { action: None, message })
}
