//! Table cells for values that several tabs show.

use cluster::layout::describe_flags;
use cluster::model::LinkedRecord;
use cluster::{Address, Position, names};

use crate::document::loaded_frame::LoadedFrame;
use crate::navigation::{Action, Tab};
use crate::widgets::cell::{Cell, CellStyle};

pub fn point([x, y, z]: Position) -> Cell {
    let cell = Cell::code(format!("{x:?}, {y:?}, {z:?}"));
    cell.marked(
        [x, y, z].iter().any(|it| !it.is_finite()).then_some(cluster::check::Severity::Error),
    )
}

pub fn flags(flags: u32) -> Cell {
    Cell::new(describe_flags(names::GEOMETRY_FLAGS, flags))
}

pub fn hex(bytes: &[u8]) -> Cell {
    Cell::code(
        cluster::hex(&bytes[..bytes.len().min(32)]) + if bytes.len() > 32 { "…" } else { "" },
    )
}

/// It links to the history of the address.
pub fn address(address: Address) -> Cell {
    Cell::code(address).link(address.non_null().map(Action::AddressHistory))
}

pub fn named_object(
    loaded_frame: &LoadedFrame,
    address: Address,
    linked: Option<&LinkedRecord>,
) -> Vec<Cell> {
    match address.non_null() {
        Some(address) => vec![self::address(address), object(loaded_frame, linked)],
        None => vec![Cell::code("null"), Cell::new("inactive").style(CellStyle::Weak)],
    }
}

/// A link to the record that built an object, or word that there is none.
pub fn object(loaded_frame: &LoadedFrame, linked: Option<&LinkedRecord>) -> Cell {
    let Some(linked) = linked else { return Cell::new("no known object").style(CellStyle::Weak) };
    let kind = linked.record().input.object_kind().map_or("object", |kind| kind.name());
    let link =
        loaded_frame.locate(linked.id()).map(|record_ref| Action::Show(record_ref, Tab::Record));
    Cell::new(format!("{kind} of {}", linked.id())).link(link)
}
