//! What a field's value means where it stands, and where an address leads.

use cluster::layout::{Field, Kind};
use cluster::model::LinkedRecord;
use cluster::{Address, AddressField, Source, counted};

use crate::content::cells;
use crate::document::selected::Selected;
use crate::navigation::{Action, RecordRef, Tab};
use crate::operations;
use crate::widgets::cell::Cell;

/// The step that a stride of 0 stands for.
fn packed_size(
    field: &Field,
    selected: &Selected<'_>,
    linked: Option<&LinkedRecord>,
) -> Option<u64> {
    let parameters = &selected.loaded.command.header.parameters;
    if let Some(array) = AddressField::ALL.into_iter().find(|it| field.name.starts_with(it.name()))
    {
        return Some(parameters.element_size(array));
    }
    let record = linked?.record();
    let packed_stride = operations::presentation(record.input.operation).packed_stride;
    packed_stride(record, field.name).map(u64::from)
}

fn address(
    field: &Field,
    address: Address,
    selected: &Selected<'_>,
    linked: Option<&LinkedRecord>,
) -> Cell {
    let buffer_place = selected.loaded.place_in_buffer(address);
    let is_indirected = |it: &AddressField| {
        field.name.starts_with(it.name())
            && selected.loaded.command.header.parameters.is_indirected(*it)
    };
    let text = buffer_place.clone().unwrap_or("in no live buffer".to_owned());
    let Some(linked) = linked else {
        let indirected = AddressField::ALL.into_iter().find(is_indirected);
        return match indirected.and_then(|it| selected.loaded.command.header.resolved.get(it)) {
            Some(behind) => {
                Cell::new(format!("{text}, which holds {behind}")).link(Action::Find(behind))
            }
            None => Cell::new(text).link(buffer_place.map(|_| Action::Find(address))),
        };
    };
    let source = Source::ALL.into_iter().find(|it| field.name.split('.').next() == Some(it.name()));
    let mut named = linked.record().named_objects().zip(&linked.named);
    if source.is_none()
        && let Some((_, found)) = named.find(|((named_address, _), _)| named_address == &address)
    {
        let mut cell = cells::object(selected.loaded_frame, found.as_deref());
        cell.text = format!("{text}: {}", cell.text);
        return cell;
    }
    let is_selected = selected.linked.is_some_and(|it| it.id() == linked.id());
    let record_ref: Option<RecordRef> = if is_selected {
        Some(selected.record_ref)
    } else {
        selected.loaded_frame.locate(linked.id())
    };
    // The buffers of another command's time are not at hand.
    let text = if buffer_place.is_none() && (!is_selected || linked.command.header.carried) {
        address.to_string()
    } else {
        text
    };
    let link = match field.name {
        "scratchData.deviceAddress" | "indirectDeviceAddress" => Some(Action::Find(address)),
        _ => record_ref.map(|record_ref| Action::Show(record_ref, Tab::Data(source))),
    };
    Cell::new(text).link(link)
}

/// `linked` is the record that the field belongs to, unless it is one of the host's parameters.
pub fn describe(
    field: &Field,
    raw: u64,
    selected: &Selected<'_>,
    linked: Option<&LinkedRecord>,
) -> Cell {
    if field.name == "vertexBuffer.strideInBytes" && raw > u32::MAX.into() {
        let low = describe(field, (raw as u32).into(), selected, linked);
        return Cell::new(format!("{} (the high half is ignored)", low.text));
    }
    let text = field.describe(raw);
    match (field.kind, raw) {
        (Kind::Address, 1..) => address(field, Address(raw), selected, linked),
        (Kind::Stride, 0) => match packed_size(field, selected, linked) {
            Some(size) => Cell::new(format!("{text}: {}", counted(size, "byte"))),
            None => Cell::new(text),
        },
        _ => Cell::new(text),
    }
}
