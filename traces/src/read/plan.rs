//! Finds the earlier commands that have to be read for some chosen ones to make sense.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::sync::Arc;

use cluster::model::{LinkedHistory, LinkedRecord};
use cluster::{Address, AddressRange, Command, DeviceId, Event};

use super::outline::{Depth, Entry, Outline, Role};
use super::trace::Trace;
use crate::error::Error;

/// Bytes in which an item has put objects that the chosen commands need.
struct Placement {
    item: usize,
    range: AddressRange,
}

/// Disjoint ranges that can be added to, as the end of each by its start.
#[derive(Default)]
struct RangeSet(BTreeMap<(DeviceId, Address), Address>);

impl RangeSet {
    fn add(&mut self, device: DeviceId, mut range: AddressRange) {
        while let Some(other) = self.overlapping(device, range) {
            self.0.remove(&(device, other.start));
            range = range.hull(other);
        }
        self.0.insert((device, range.start), range.end());
    }

    fn overlapping(&self, device: DeviceId, range: AddressRange) -> Option<AddressRange> {
        let (&(_, start), end) =
            self.0.range((device, Address::NULL)..(device, range.end())).next_back()?;
        let nearest = start.range(end.bytes_after(start));
        nearest.overlaps(range).then_some(nearest)
    }
}

impl Outline {
    /// The items to go through, in order, for a history to resolve what the `chosen` ones name just as it
    /// would after the whole trace up to there. `chosen` ascends.
    pub fn plan(
        &self,
        trace: &mut Trace,
        chosen: &[usize],
        depth: Depth,
    ) -> Result<Vec<(usize, Role)>, Error> {
        let mut roles = vec![None; chosen.last().map_or(0, |last| last + 1)];
        for &item in chosen {
            roles[item] = Some(Role::Chosen);
        }
        let placements = self.find_placements(trace, &mut roles, depth)?;

        // Whatever may have overwritten those objects since has to be read too.
        let mut placements = placements.into_iter().rev().peekable();
        let mut needed = RangeSet::default();
        let mut needs_every_item = false;
        for (item, role) in roles.iter_mut().enumerate() {
            let Some(entry) = self.items[item].entry() else {
                role.get_or_insert(Role::Placing);
                continue;
            };
            // The size of such an object is known only to a history that has seen everything.
            let written = if entry.sizes_are_inherited {
                entry.written.start.range(entry.written.size.saturating_add(u32::MAX.into()))
            } else {
                entry.written
            };
            if needed.overlapping(entry.device, written).is_some() {
                role.get_or_insert(Role::Placing);
            }
            if role.is_some() && entry.sizes_are_inherited {
                needs_every_item = true;
                break;
            }
            while let Some(placement) = placements.next_if(|it| it.item == item) {
                needed.add(entry.device, placement.range);
            }
        }
        let fallback = needs_every_item.then_some(Role::Placing);
        let roles = roles.into_iter().enumerate();
        Ok(roles.filter_map(|(item, role)| Some((item, role.or(fallback)?))).collect())
    }

    /// Goes backwards to the command that last put something at each address that is named, and gives
    /// those, last first.
    fn find_placements(
        &self,
        trace: &mut Trace,
        roles: &mut [Option<Role>],
        depth: Depth,
    ) -> Result<Vec<Placement>, Error> {
        let mut sought = BTreeSet::<(DeviceId, Address)>::new();
        let mut placements = Vec::new();
        for (item, role) in roles.iter_mut().enumerate().rev() {
            let Some(&Entry { device, written, operation, .. }) = self.items[item].entry() else {
                continue;
            };
            let may_have_some =
                sought.range((device, written.start)..(device, written.end())).next().is_some();
            if !may_have_some && role.is_none() {
                continue;
            }
            let Event::Command(command) = self.load(trace, item, role.unwrap_or(Role::Placing))?
            else {
                role.get_or_insert(Role::Placing);
                continue;
            };
            let mut named = Vec::new();
            let mut ranges = Vec::new();
            for position in (0..command.len()).rev() {
                let destination = command.destination(position).filter(|_| written.size > 0);
                let found = destination.filter(|it| sought.remove(&(device, it.start)));
                let is_followed =
                    found.is_some() && (depth == Depth::Contents || operation.duplicates());
                if is_followed || *role == Some(Role::Chosen) {
                    let objects = command.record(position).named_objects();
                    named.extend(objects.map(|(address, _)| (device, address)));
                }
                ranges.extend(found);
            }
            if !ranges.is_empty() {
                role.get_or_insert(match depth {
                    Depth::Contents => Role::Making,
                    Depth::Names => Role::Placing,
                });
            }
            let ranges = AddressRange::merge(ranges);
            placements.extend(ranges.into_iter().map(|range| Placement { item, range }));
            sought.extend(named);
        }
        Ok(placements)
    }

    /// The records of the `chosen` commands, each linked to all that it is made from. `before` sees every
    /// event on the way, with its item and with the history as it was just before.
    pub fn linked_records(
        &self,
        trace: &mut Trace,
        (chosen, depth): (&[usize], Depth),
        mut before: impl FnMut((usize, Role), &Event<Arc<Command>>, &LinkedHistory),
    ) -> Result<Vec<Arc<LinkedRecord>>, Error> {
        let mut history = LinkedHistory::default();
        let mut records = Vec::new();
        for (item, role) in self.plan(trace, chosen, depth)? {
            let event = self.load(trace, item, role)?;
            let Ok(event) = event.try_map(|command| Ok::<_, Infallible>(Arc::new(command)));
            before((item, role), &event, &history);
            history.observe(&event);
            let Event::Command(command) = event else { continue };
            if role == Role::Chosen {
                let positions = 0..command.len();
                records.extend(
                    positions.map(|position| LinkedRecord::new(&history, &command, position)),
                );
            }
            let is_linked =
                role != Role::Placing || command.header.parameters.input.operation.duplicates();
            history.apply(&command, |history, position| {
                if is_linked { LinkedRecord::of_object(history, &command, position) } else { None }
            });
        }
        Ok(records)
    }

    /// The released name of [`linked_records`](Self::linked_records).
    #[doc(hidden)]
    pub fn makers(
        &self,
        trace: &mut Trace,
        wanted: (&[usize], Depth),
        before: impl FnMut((usize, Role), &Event<Arc<Command>>, &LinkedHistory),
    ) -> Result<Vec<Arc<LinkedRecord>>, Error> {
        self.linked_records(trace, wanted, before)
    }
}
