//! Finds what is behind a device address.

use cluster::{Address, AddressField, AddressRange, Command, Event, Source};
use traces::Role;

use super::{Document, Loaded, Page};
use crate::location::{Action, Spot, Tab};
use crate::task::{Failure, Watch};

type Hit = (Option<Action>, String);

fn is_in(address: Address, range: AddressRange) -> bool {
    range.contains(address.range(1))
}

fn object(item: usize, command: &Command, address: Address) -> Option<Hit> {
    let kind = command.header.parameters.input.placed_kind()?;
    let position = (0..command.len())
        .rfind(|&it| command.destination(it).is_some_and(|range| is_in(address, range)))?;
    let message =
        format!("{address} is in the {kind} that {} put there", command.object_id(position));
    Some((Some(Action::Show(Spot { item, position }, Tab::Record)), message))
}

fn input(item: usize, loaded: &Loaded, address: Address) -> Option<Hit> {
    let header = &loaded.command.header;
    loaded.makers.iter().enumerate().find_map(|(position, maker)| {
        let (record, id) = (maker.record(), maker.id());
        let hit = |tab, what: &str| {
            (
                Some(Action::Show(Spot { item, position }, tab)),
                format!("{address} is in {what} of {id}"),
            )
        };
        let own = [AddressField::Infos, AddressField::Addresses, AddressField::Sizes]
            .into_iter()
            .find(|&field| {
                let offset = header.parameters.stride(field).wrapping_mul(id.record.0.into());
                let base = header.resolved.get(field).and_then(Address::non_null);
                base.is_some_and(|it| {
                    is_in(address, it.offset(offset).range(header.parameters.element_size(field)))
                })
            });
        let array = || {
            Source::ALL.into_iter().find(|&source| {
                let array = record.array(source, maker.template.as_deref()).ok().flatten();
                array.is_some_and(|array| array.reads(address))
            })
        };
        own.map(|field| hit(Tab::Record, &format!("the {} entry", field.name())))
            .or_else(|| array().map(|it| hit(Tab::Data(Some(it)), &format!("the {}", it.name()))))
    })
}

/// Looks at the selected frame first, then for an object from before it, and then from after it.
pub fn find(
    document: &Document,
    (page, spot): (&Page, Spot),
    address: Address,
    watch: &Watch,
) -> Result<Hit, Failure> {
    let home = page.command(spot.item).ok().and_then(|loaded| loaded.home_of(address));
    let told = |(action, message): Hit| {
        (
            action,
            format!("{message}{}.", home.as_ref().map_or(String::new(), |it| format!(" ({it})"))),
        )
    };
    let until_here = page.commands().rev().filter(|it| it.0 <= spot.item);
    let mut near = until_here.chain(page.commands().filter(|it| it.0 > spot.item));
    if let Some(hit) = near.find_map(|(item, it)| {
        object(item, &it.command, address).or_else(|| input(item, it, address))
    }) {
        return Ok(told(hit));
    }
    let (mut trace, count) = (document.reader(), document.outline.items.len());
    for (done, item) in (0..spot.item).rev().chain(spot.item..count).enumerate() {
        watch.reached(done as f64 / count as f64)?;
        if document.entry(item).is_some_and(|entry| is_in(address, entry.written))
            && let Event::Command(command) = document
                .outline
                .load(&mut trace, item, Role::Placing)
                .map_err(|it| document.unreadable(it))?
            && let Some(hit) = object(item, &command, address)
        {
            return Ok(told(hit));
        }
    }
    Ok((
        None,
        match &home {
            Some(home) => format!(
                "{address} is {home}. No object is ever there, and no record of this frame reads it."
            ),
            None => format!(
                "{address} is in no buffer that is alive at this command, and no object is ever there."
            ),
        },
    ))
}
