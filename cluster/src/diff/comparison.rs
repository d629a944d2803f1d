//! Pairing the commands and records of two traces, frame by frame.

use std::hash::Hash;

use super::content::{visit_command, visit_record};
use super::details::{self, Change, Details};
use super::pairing::{common_subsequence, pair_by};
use super::visitors::{Digest, Digests, Ignoring, Visitor};
use crate::objects::History;
use crate::record::Operation;
use crate::trace::Place;
use crate::trace::{Command, Event};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    /// In each trace. A command or record that only one has is `None` in the other.
    pub places: [Option<Place>; 2],
    /// Empty for such a one.
    pub changes: Vec<Change>,
}

pub struct Comparison {
    histories: [History<Digest>; 2],
    ignored: Vec<String>,
}

fn kind_of(command: &Command) -> impl Hash + Ord + use<> {
    let input = &command.header.parameters.input;
    (input.operation.definition().compared_as, input.object_kind())
}

impl Comparison {
    /// `ignored` are names of members and arrays that do not count.
    pub fn new(ignored: Vec<String>) -> Self {
        Self { histories: Default::default(), ignored }
    }

    /// Whether a name is that of a member or an array, or a part of one.
    pub fn knows(name: &str) -> bool {
        let layouts = [&crate::vk::records::LAYOUTS[..], &crate::vk::host::LAYOUTS].concat();
        let layouts = layouts.into_iter().chain(Operation::ALL.iter().map(|it| it.record_layout()));
        let members = layouts.flat_map(|layout| layout.fields()).map(|field| field.name);
        let mut all =
            members.chain(["outcome", "instances", "pGeometries", "triangles", "micromaps"]);
        all.any(|known| known == name || known.split('.').any(|part| part == name))
    }

    /// Compares the next frame of each trace, given with the events that lead up to it.
    pub fn frames(&mut self, events: [&[Event]; 2], report: &mut impl FnMut(Difference)) {
        let commands = events.map(|events| {
            let commands = events.iter().enumerate().filter_map(|(at, event)| match event {
                Event::Command(it) => Some((at, it)),
                _ => None,
            });
            commands.collect::<Vec<_>>()
        });
        let pairs = self.align(commands.each_ref().map(|all| all.iter().map(|it| it.1).collect()));
        let mut next = [0; 2];
        for pair in pairs.into_iter().map(Some).chain([None]) {
            for side in 0..2 {
                let end = pair.map_or(events[side].len(), |pair| commands[side][pair[side]].0);
                events[side][next[side]..end]
                    .iter()
                    .for_each(|event| self.unpaired(side, event, report));
                next[side] = end + 1;
            }
            if let Some(pair) = pair {
                self.compare_commands([0, 1].map(|side| commands[side][pair[side]].1), report);
            }
        }
    }

    /// Pairs commands with equal records first, and those between them by their operation.
    fn align(&self, commands: [Vec<&Command>; 2]) -> Vec<[usize; 2]> {
        let kinds =
            commands.each_ref().map(|all| all.iter().map(|it| kind_of(it)).collect::<Vec<_>>());
        if kinds[0] == kinds[1] {
            return (0..kinds[0].len()).map(|it| [it; 2]).collect();
        }
        let unknown = History::default();
        let key = |command: &&Command| {
            let own = |position| self.visit::<Digests>(&unknown, command, Some(position)).whole();
            (kind_of(command), (0..command.len()).map(own).fold(Digest::default(), Digest::and))
        };
        let keys = commands.each_ref().map(|all| all.iter().map(key).collect::<Vec<_>>());
        let mut pairs = Vec::new();
        let mut from = [0; 2];
        for anchor in common_subsequence(&keys[0], &keys[1]).into_iter().map(Some).chain([None]) {
            let to = anchor.unwrap_or([kinds[0].len(), kinds[1].len()]);
            let between = common_subsequence(&kinds[0][from[0]..to[0]], &kinds[1][from[1]..to[1]]);
            pairs
                .extend(between.into_iter().map(|[a, b]| [from[0] + a, from[1] + b]).chain(anchor));
            from = to.map(|it| it + 1);
        }
        pairs
    }

    fn visit<V: Visitor + Default>(
        &self,
        history: &History<Digest>,
        command: &Command,
        position: Option<usize>,
    ) -> V {
        let mut visitor = Ignoring(&self.ignored, V::default());
        match position {
            Some(position) => visit_record(history, command, position, &mut visitor),
            None => visit_command(command, &mut visitor),
        }
        visitor.1
    }

    fn digests(&self, side: usize, command: &Command) -> Vec<Digests> {
        (0..command.len()).map(|it| self.visit(&self.histories[side], command, Some(it))).collect()
    }

    /// An event that has no partner.
    fn unpaired(&mut self, side: usize, event: &Event, report: &mut impl FnMut(Difference)) {
        self.histories[side].observe(event);
        if let Event::Command(command) = event {
            report(only_in(side, Place::of(command, None)));
            let identities = self.digests(side, command).iter().map(Digests::whole).collect();
            self.apply(side, command, identities);
        }
    }

    fn apply(&mut self, side: usize, command: &Command, identities: Vec<Digest>) {
        self.histories[side].apply(command, |history, position| {
            match history.source_of_move(command, position) {
                Some(Ok(source)) => source.payload,
                _ => identities[position],
            }
        });
    }

    fn difference(
        &self,
        commands: [&Command; 2],
        positions: Option<[usize; 2]>,
    ) -> Option<Difference> {
        let position = |side: usize| positions.map(|both| both[side]);
        let details = [0, 1].map(|side| {
            self.visit::<Details>(&self.histories[side], commands[side], position(side))
        });
        let changes = Some(details::changes(details)).filter(|changes| !changes.is_empty())?;
        Some(Difference {
            places: [0, 1].map(|side| Some(Place::of(commands[side], position(side)))),
            changes,
        })
    }

    fn compare_commands(&mut self, commands: [&Command; 2], report: &mut impl FnMut(Difference)) {
        if let Some(difference) = self.difference(commands, None) {
            report(difference);
        }
        let digests = [0, 1].map(|side| self.digests(side, commands[side]));
        let mut identities =
            digests.each_ref().map(|all| all.iter().map(Digests::whole).collect::<Vec<_>>());
        let mut unpaired = commands.map(|command| (0..command.len()).collect());
        pair_by(&mut unpaired, |side, at| identities[side][at]);

        // What is left is paired by ever less that it has in common.
        let digest = |side: usize, at: usize| digests[side][at];
        let first_member =
            |side: usize, at: usize| commands[side].record(at).bytes.first_chunk::<4>().copied();
        let mut pairs =
            pair_by(&mut unpaired, |side, at| (digest(side, at).members, digest(side, at).named));
        pairs.extend(pair_by(&mut unpaired, |side, at| {
            (digest(side, at).data, digest(side, at).named)
        }));
        pairs.extend(pair_by(&mut unpaired, |side, at| {
            (digest(side, at).members, digest(side, at).data)
        }));
        pairs.extend(pair_by(&mut unpaired, first_member));
        pairs.extend(pair_by(&mut unpaired, |_, _| ()));
        pairs.sort_unstable();
        for pair @ [first, second] in pairs {
            if let Some(difference) = self.difference(commands, Some(pair)) {
                report(difference);
            }
            identities[1][second] = identities[0][first];
        }
        for (side, identities) in identities.into_iter().enumerate() {
            unpaired[side]
                .iter()
                .for_each(|&at| report(only_in(side, Place::of(commands[side], Some(at)))));
            self.apply(side, commands[side], identities);
        }
    }
}

fn only_in(side: usize, place: Place) -> Difference {
    Difference { places: [0, 1].map(|it| (it == side).then_some(place)), changes: Vec::new() }
}
