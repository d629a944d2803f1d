//! What a field's value means where it stands, and where an address leads.

use cluster::layout::{Field, Kind};
use cluster::model::Maker;
use cluster::records::TriangleInfo;
use cluster::{Address, AddressField, Source, counted};

use crate::document::{Page, Selected};
use crate::location::{Action, Spot, Tab};
use crate::table::{Cell, Look};

/// The step that a stride of 0 stands for.
fn packed_size(field: &Field, selected: &Selected<'_>, maker: Option<&Maker>) -> Option<u64> {
    let parameters = &selected.loaded.command.header.parameters;
    if let Some(array) = AddressField::ALL.into_iter().find(|it| field.name.starts_with(it.name()))
    {
        return Some(parameters.element_size(array));
    }
    let record = maker?.record();
    let index_size = |size: u32| matches!(size, 1 | 2 | 4).then_some(size);
    let size = match field.name {
        "indexBufferStride" => index_size(record.info::<TriangleInfo>().index_type)?,
        "opacityMicromapIndexBufferStride" => {
            index_size(record.info::<TriangleInfo>().micromap_index_type)?
        }
        "vertexBufferStride" | "vertexBuffer.strideInBytes" => {
            record.input.vertex_format().ok()?.size()
        }
        "geometryIndexAndFlagsBufferStride" => 4,
        "clusterReferencesStride" | "triangleArrayStride" => 8,
        _ => return None,
    };
    Some(size.into())
}

/// A link to the record that built an object, or word that there is none.
pub fn object(page: &Page, maker: Option<&Maker>) -> Cell {
    let Some(maker) = maker else { return Cell::new("no known object").look(Look::Weak) };
    let kind = maker.record().input.object_kind().map_or("object", |kind| kind.name());
    let link = page.spot_of(maker.id()).map(|spot| Action::Show(spot, Tab::Record));
    Cell::new(format!("{kind} of {}", maker.id())).link(link)
}

fn address(
    field: &Field,
    address: Address,
    selected: &Selected<'_>,
    maker: Option<&Maker>,
) -> Cell {
    let home = selected.loaded.home_of(address);
    let is_indirected = |it: &AddressField| {
        field.name.starts_with(it.name())
            && selected.loaded.command.header.parameters.is_indirected(*it)
    };
    let text = home.clone().unwrap_or("in no live buffer".to_owned());
    let Some(maker) = maker else {
        let indirected = AddressField::ALL.into_iter().find(is_indirected);
        return match indirected.and_then(|it| selected.loaded.command.header.resolved.get(it)) {
            Some(behind) => {
                Cell::new(format!("{text}, which holds {behind}")).link(Action::Find(behind))
            }
            None => Cell::new(text).link(home.map(|_| Action::Find(address))),
        };
    };
    let source = Source::ALL.into_iter().find(|it| field.name.split('.').next() == Some(it.name()));
    let mut named = maker.record().named_objects().zip(&maker.named);
    if source.is_none()
        && let Some((_, found)) = named.find(|it| it.0.0 == address)
    {
        let mut cell = object(selected.page, found.as_deref());
        cell.text = format!("{text}: {}", cell.text);
        return cell;
    }
    let is_selected = selected.maker.is_some_and(|it| it.id() == maker.id());
    let spot: Option<Spot> =
        if is_selected { Some(selected.spot) } else { selected.page.spot_of(maker.id()) };
    // The buffers of another command's time are not at hand.
    let text = if home.is_none() && (!is_selected || maker.command.header.carried) {
        address.to_string()
    } else {
        text
    };
    let link = match field.name {
        "scratchData.deviceAddress" | "indirectDeviceAddress" => Some(Action::Find(address)),
        _ => spot.map(|spot| Action::Show(spot, Tab::Data(source))),
    };
    Cell::new(text).link(link)
}

/// `maker` is the record that the field belongs to, unless it is one of the host's parameters.
pub fn of(field: &Field, raw: u64, selected: &Selected<'_>, maker: Option<&Maker>) -> Cell {
    if field.name == "vertexBuffer.strideInBytes" && raw > u32::MAX.into() {
        let low = of(field, (raw as u32).into(), selected, maker);
        return Cell::new(format!("{} (the high half is ignored)", low.text));
    }
    let text = field.describe(raw);
    match (field.kind, raw) {
        (Kind::Address, 1..) => address(field, Address(raw), selected, maker),
        (Kind::Stride, 0) => match packed_size(field, selected, maker) {
            Some(size) => Cell::new(format!("{text}: {}", counted(size, "byte"))),
            None => Cell::new(text),
        },
        _ => Cell::new(text),
    }
}
