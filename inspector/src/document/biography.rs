//! What happens to one object, from the record that builds it until nothing is left of it.

use std::collections::{HashMap, HashSet};

use cluster::{
    Address, Command, CommandIndex, Ending, Event, Frame, History, ObjectId, ObjectKind, Operation,
};
use traces::Role;

use super::Document;
use crate::location::Spot;
use crate::task::{Failure, Watch};

/// A template may be used in every frame for hours.
const LISTED_USES: usize = 10_000;

#[derive(Clone, Copy)]
pub enum Deed {
    Built(Option<Address>),
    Moved {
        from: Address,
        to: Option<Address>,
    },
    Used(Operation),
    /// By this instance of a TLAS, through this BLAS unless it is that itself.
    Instanced(usize, Option<ObjectId>),
    Overwritten(Address),
    Freed(Address),
    /// A command that is not in the trace may have overwritten it.
    Hidden,
}

pub struct Happening {
    /// For memory that is freed, those of the command before.
    pub when: (Frame, CommandIndex),
    pub deed: Deed,
    pub by: Option<(Spot, ObjectId)>,
}

pub struct Biography {
    pub happenings: Vec<Happening>,
    pub unlisted_uses: u64,
    /// Where it is when the trace ends.
    pub places: HashSet<Address>,
    id: ObjectId,
    when: (Frame, CommandIndex),
    /// The live BLAS that it is part of, by place.
    holders: HashMap<Address, ObjectId>,
}

impl Biography {
    pub fn read(
        document: &Document,
        (birth, id, kind): (Spot, ObjectId, ObjectKind),
        watch: &Watch,
    ) -> Result<Self, Failure> {
        let (mut trace, mut history) = (document.reader(), History::default());
        let (happenings, places, holders) = Default::default();
        let mut life =
            Self { happenings, unlisted_uses: 0, places, id, when: Default::default(), holders };
        let (items, device) = (
            birth.item..document.outline.items.len(),
            document.entry(birth.item).map(|it| it.device),
        );
        for item in items.clone() {
            watch.reached((item - items.start) as f64 / items.len() as f64)?;
            let event = document.outline.load(&mut trace, item, Role::Placing);
            let event = event.map_err(|error| document.unreadable(error))?;
            if Some(event.device()) != device {
                continue;
            }
            life.when = document.outline.items[item].place().unwrap_or(life.when);
            match &event {
                Event::Command(command) => {
                    let born = (item == birth.item).then_some(birth.position);
                    life.follow(&mut history, (item, command), born);
                }
                Event::Gap(gap)
                    if gap.hidden_kinds().any(|it| it == kind) && !life.places.is_empty() =>
                {
                    life.add(Deed::Hidden, None);
                    life.places.clear();
                }
                other => history.observe_with(other, |ending| life.end(&ending, None)),
            }
            if life.places.is_empty() && life.holders.is_empty() {
                break;
            }
        }
        Ok(life)
    }

    fn add(&mut self, deed: Deed, by: Option<(Spot, ObjectId)>) {
        if matches!(deed, Deed::Used(_) | Deed::Instanced(..))
            && self.happenings.len() >= LISTED_USES
        {
            self.unlisted_uses += 1;
        } else {
            self.happenings.push(Happening { when: self.when, deed, by });
        }
    }

    fn end(&mut self, ending: &Ending<()>, by: Option<(Spot, ObjectId)>) {
        let address = ending.address;
        self.holders.remove(&address);
        if ending.object.id == self.id && self.places.remove(&address) {
            self.add(
                if by.is_some() { Deed::Overwritten(address) } else { Deed::Freed(address) },
                by,
            );
        }
    }

    fn follow(
        &mut self,
        history: &mut History,
        (item, command): (usize, &Command),
        born: Option<usize>,
    ) {
        let by = |position| Some((Spot { item, position }, command.object_id(position)));
        let (input, device) = (&command.header.parameters.input, command.header.device);
        let (mut places, mut holders) = (Vec::new(), Vec::new());
        for position in 0..command.len() {
            let to =
                command.addresses.get(position).copied().filter(|_| input.placed_kind().is_some());
            if born == Some(position) {
                self.add(Deed::Built(to), by(position));
                places.extend(to);
            }
            for (number, (address, kind)) in command.record(position).named_objects().enumerate() {
                let (is_own, holder) =
                    (self.places.contains(&address), self.holders.get(&address).copied());
                if !is_own && holder.is_none() || history.resolve(device, address, kind).is_err() {
                    continue;
                }
                match input.operation {
                    Operation::BuildTopLevel => {
                        self.add(Deed::Instanced(number, holder), by(position))
                    }
                    Operation::Move | Operation::Copy
                        if is_own && input.placed_kind().is_some() =>
                    {
                        self.add(Deed::Moved { from: address, to }, by(position));
                        places.extend(to);
                    }
                    _ if !is_own => holders.extend(to.zip(holder)),
                    Operation::BuildBottomLevel => {
                        self.add(Deed::Used(input.operation), by(position));
                        holders.extend(to.map(|to| (to, command.object_id(position))));
                    }
                    operation => self.add(Deed::Used(operation), by(position)),
                }
            }
        }
        // A later record of the same command may overwrite it at once.
        let mut endings = Vec::new();
        history.apply_with(command, |_, _| (), |ending| endings.push(ending));
        self.places.extend(&places);
        let is_there = |address, id| {
            history.containing(device, address).is_some_and(|it| (it.0, it.1.id) == (address, id))
        };
        for ending in endings.iter().filter(|it| !is_there(it.address, it.object.id)) {
            self.end(ending, ending.by.and_then(by));
        }
        self.places.retain(|&address| is_there(address, self.id));
        self.holders.extend(holders.into_iter().filter(|&(address, id)| is_there(address, id)));
    }
}
