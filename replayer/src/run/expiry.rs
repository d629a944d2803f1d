//! Lets go of relocated objects once no later command names them.
//!
//! A program frees a CLAS without any call, so a trace shows that only if something of known size is
//! put over it. Waiting for that would keep far more memory than the program had.

use std::collections::BTreeMap;

use cluster::{Address, Command, DeviceId, Event, Frames, History};
use traces::Trace;

use super::selection::for_each_event;
use crate::error::Error;

/// A command's place among those that are run. A carried command can have several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(usize);

/// For each turn, the last one that names any of its objects.
pub struct LastUses(Vec<Turn>);

impl LastUses {
    pub fn new(trace: &mut Trace, frames: Option<&Frames>) -> Result<Self, Error> {
        let mut last_uses = Vec::new();
        let mut history = History::<Turn>::default();
        for_each_event(trace, frames, |event, _| {
            history.observe(event);
            let Event::Command(command) = event else { return Ok(()) };
            let turn = Turn(last_uses.len());
            last_uses.push(turn);
            for (address, _) in command.named_objects() {
                if let Some((_, object)) = history.containing(command.header.device, address) {
                    last_uses[object.payload.0] = turn;
                }
            }
            history.apply(command, |_, _| turn);
            Ok(())
        })?;
        Ok(Self(last_uses))
    }
}

struct Placed {
    turn: Turn,
    device: DeviceId,
    addresses: Vec<Address>,
}

pub struct Expiry<'a> {
    last_uses: &'a LastUses,
    next: Turn,
    /// The turn that made each object.
    history: History<Turn>,
    /// By their last uses.
    waiting: BTreeMap<Turn, Vec<Placed>>,
}

impl<'a> Expiry<'a> {
    pub fn new(last_uses: &'a LastUses) -> Self {
        Self { last_uses, next: Turn(0), history: History::default(), waiting: BTreeMap::new() }
    }

    /// Takes each command once it has run, and gives the releases of what is not needed after it.
    pub fn after(&mut self, command: &Command) -> Vec<Event> {
        let turn = self.next;
        self.next.0 += 1;
        self.history.apply(command, |_, _| turn);
        if command.header.parameters.input.operation.is_of_clusters()
            && let Some(&last_use) = self.last_uses.0.get(turn.0)
        {
            let placed = Placed {
                turn,
                device: command.header.device,
                addresses: command.addresses.clone(),
            };
            self.waiting.entry(last_use).or_default().push(placed);
        }
        let mut releases = Vec::new();
        for Placed { turn, device, addresses } in self.waiting.remove(&turn).unwrap_or_default() {
            for address in addresses {
                if self
                    .history
                    .containing(device, address)
                    .is_some_and(|(_, it)| it.payload == turn)
                {
                    let release = Event::Released { device, range: address.range(1) };
                    self.history.observe(&release);
                    releases.push(release);
                }
            }
        }
        releases
    }
}
