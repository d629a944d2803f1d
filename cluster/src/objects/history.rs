//! Which object is at which address as a trace goes on. Every reader resolves addresses here.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::address_map::AddressMap;
use super::placeholders;
use super::{Ending, Object};
use crate::decode::Template;
use crate::identities::{Address, AddressRange, DeviceId};
use crate::record::Problem;
use crate::trace::{Command, Event, Outcome};
use crate::vk::ObjectKind;

/// How many records are looked up ahead at a time.
const LOOK_AHEAD: usize = 64;

/// The live objects of every device. `T` is a payload of the reader's choosing.
pub struct History<T = ()> {
    devices: BTreeMap<DeviceId, AddressMap<T>>,
}

impl<T> Default for History<T> {
    fn default() -> Self {
        Self { devices: BTreeMap::new() }
    }
}

impl<T> History<T> {
    /// The object at `address`, which has to be of the kind `expected`.
    pub fn resolve(
        &self,
        device: DeviceId,
        address: Address,
        expected: ObjectKind,
    ) -> Result<&Object<T>, Problem> {
        let map = self.devices.get(&device);
        let gaps = map.map_or(0, |map| map.gaps[expected as usize]);
        match map.and_then(|map| map.starting_at(address)) {
            Some(object) if object.kind == expected && object.gaps_before == gaps => Ok(object),
            _ if gaps > 0 || address == placeholders::HIDDEN_BY_GAP => {
                Err(Problem::HiddenByGap { expected, address })
            }
            Some(object) => Err(Problem::WrongKind { expected, found: object.kind, address }),
            None => Err(Problem::NoObject { expected, address }),
        }
    }

    /// The object that has a byte at this address, and where it starts. A gap may have replaced it.
    pub fn containing(&self, device: DeviceId, address: Address) -> Option<(Address, &Object<T>)> {
        self.devices.get(&device)?.containing(address)
    }

    /// Every live object, ascending by device and address. A gap may have replaced some.
    pub fn objects(&self) -> impl Iterator<Item = (DeviceId, Address, &Object<T>)> {
        self.devices.iter().flat_map(|(&device, map)| {
            map.objects().map(move |(address, object)| (device, address, object))
        })
    }

    /// The objects that have a byte in the range, each with its address.
    pub(crate) fn within(
        &self,
        device: DeviceId,
        range: AddressRange,
    ) -> impl Iterator<Item = (Address, &Object<T>)> {
        self.devices.get(&device).into_iter().flat_map(move |map| map.within(range))
    }

    /// The object that a record moves, instantiates or asks about. Other records have none.
    pub fn source(
        &self,
        command: &Command,
        position: usize,
    ) -> Option<Result<&Object<T>, Problem>> {
        let (address, kind) = command.record(position).source_object()?;
        Some(self.resolve(command.header.device, address, kind))
    }

    /// For a reader that goes through a command's records in order, to call at each position. It makes the
    /// look-ups of their [sources](Self::source) quicker, and changes nothing.
    pub fn look_ahead(&self, command: &Command, position: usize) {
        if position.is_multiple_of(LOOK_AHEAD)
            && let Some(map) = self.devices.get(&command.header.device)
        {
            let records = (position..command.len()).take(LOOK_AHEAD).map(|at| command.record(at));
            let sources: Vec<_> = records.map_while(|it| Some(it.source_object()?.0)).collect();
            map.warm_cache(&sources);
        }
    }

    /// The object that a move or a copy puts in another place. Other records have none.
    pub fn source_of_move(
        &self,
        command: &Command,
        position: usize,
    ) -> Option<Result<&Object<T>, Problem>> {
        if !command.header.parameters.input.operation.duplicates() {
            return None;
        }
        self.source(command, position)
    }

    /// Applies any event but a command.
    pub fn observe<C>(&mut self, event: &Event<C>) {
        self.observe_with(event, drop);
    }

    /// As [`observe`](Self::observe), handing over the objects that end.
    pub fn observe_with<C>(&mut self, event: &Event<C>, ended: impl FnMut(Ending<T>)) {
        match event {
            Event::Released { device, range } => {
                self.devices.entry(*device).or_default().clear(*range, None, ended)
            }
            Event::Gap(gap) => {
                let map = self.devices.entry(gap.device).or_default();
                for kind in gap.hidden_kinds() {
                    map.gaps[kind as usize] += 1;
                }
            }
            _ => {}
        }
    }

    /// Puts a command's objects at their addresses. `payload` is asked once for each, by position,
    /// and sees the history as it was before the command, since moves read before they write.
    pub fn apply(&mut self, command: &Command, payload: impl FnMut(&Self, usize) -> T) {
        self.apply_with(command, payload, drop);
    }

    /// As [`apply`](Self::apply), handing over the objects that end.
    pub fn apply_with(
        &mut self,
        command: &Command,
        payload: impl FnMut(&Self, usize) -> T,
        ended: impl FnMut(Ending<T>),
    ) {
        self.apply_over(command, (AddressRange::default(), []), payload, ended);
    }

    /// As [`apply_with`](Self::apply_with), for some of a command's records. The whole command has written
    /// these ranges, which are given with their hull.
    pub(crate) fn apply_over(
        &mut self,
        command: &Command,
        (hull, overwritten): (AddressRange, impl IntoIterator<Item = AddressRange>),
        mut payload: impl FnMut(&Self, usize) -> T,
        mut ended: impl FnMut(Ending<T>),
    ) {
        let input = &command.header.parameters.input;
        let Some(kind) = input.placed_kind() else { return };
        if command.header.outcome == Outcome::InFlight {
            return;
        }
        let gaps_before =
            self.devices.entry(command.header.device).or_default().gaps[kind as usize];
        let mut placed = Vec::with_capacity(command.len());
        for (position, &address) in command.addresses.iter().enumerate().take(command.len()) {
            let written = command.sizes.get(position).copied();
            let made = match self.source_of_move(command, position) {
                Some(source) => source
                    .ok()
                    .map(|source| (source.id, written.or(source.size), source.template.clone())),
                None if kind == ObjectKind::Template => {
                    let template = Template::decode(&command.record(position)).ok().map(Arc::new);
                    Some((command.object_id(position), written, template))
                }
                None => Some((command.object_id(position), written, None)),
            };
            let object = made.map(|(id, size, template)| Object {
                id,
                kind,
                size,
                template,
                payload: payload(self, position),
                gaps_before,
            });
            let size = object.as_ref().map_or(written, |object| object.size);
            placed.push((address.range(size.unwrap_or(1).max(1).into()), object));
        }
        let map = self.devices.entry(command.header.device).or_default();
        if map.has_object_in(hull) {
            for range in overwritten {
                map.clear(range, None, &mut ended);
            }
        }
        for (position, (range, object)) in placed.into_iter().enumerate() {
            if position.is_multiple_of(LOOK_AHEAD) {
                let rest = &command.addresses[position..];
                map.warm_cache(&rest[..rest.len().min(LOOK_AHEAD)]);
            }
            map.put(range, object, position, &mut ended);
        }
    }
}
