//! One execution of a command.

use super::{AddressField, Batch, Parameters};
use crate::identities::{
    Address, AddressRange, CommandIndex, DeviceId, Frame, ObjectId, RecordIndex,
};
use crate::record::{Problem, Record};
use crate::vk::{Mode, ObjectKind};

/// How far a command got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Outcome {
    Finished,
    /// The trace ends during this command. Its inputs are salvaged; it has no outputs.
    InFlight,
}

/// A command's addresses after following those that are `INDIRECTED`, in the order of
/// [`AddressField`]. `None` stands for a pointer that lay outside every live buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct ResolvedAddresses(pub [Option<Address>; 6]);

impl ResolvedAddresses {
    pub fn get(&self, field: AddressField) -> Option<Address> {
        self.0[field as usize]
    }
}

/// What is known of a command without reading its records.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct CommandHeader {
    pub index: CommandIndex,
    pub device: DeviceId,
    pub frame: Frame,
    pub parameters: Parameters,
    pub resolved: ResolvedAddresses,
    /// The value behind `srcInfosCount`, if there was one and it could be read.
    pub stored_count: Option<u32>,
    /// The number of records that took effect.
    pub count: u32,
    pub outcome: Outcome,
    /// The command's frame is not part of the trace; it is only here because later commands need
    /// some of its objects. See [`crate::Excerpt`].
    pub carried: bool,
    /// The debug labels around the command, outermost first.
    pub labels: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Command {
    pub header: CommandHeader,
    /// It stops before the first record that lay outside every live buffer.
    pub batch: Batch,
    /// Each record's destination, as the program gave it or the driver wrote it. Empty if the
    /// command has no address array; short if the array left its buffer.
    pub addresses: Vec<Address>,
    /// Each object's size as the driver wrote it; empty or short as `addresses` is.
    pub sizes: Vec<u32>,
    /// The instantiations, ascending, whose template the capture layer did not know.
    pub unknown_templates: Vec<RecordIndex>,
    /// Which records the batch holds, ascending. Empty when it has them all from the first on.
    pub kept: Vec<RecordIndex>,
}

impl Command {
    /// The number of records held. Methods that take a `position` count among these.
    pub fn len(&self) -> usize {
        self.batch.len(&self.header.parameters.input)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn record(&self, position: usize) -> Record<'_> {
        self.batch.get(&self.header.parameters.input, position)
    }

    /// The record's place in `srcInfosArray`.
    pub fn record_index(&self, position: usize) -> RecordIndex {
        self.kept.get(position).copied().unwrap_or(RecordIndex(position as u32))
    }

    /// The position of a record, if it is held.
    pub fn position_of(&self, index: RecordIndex) -> Option<usize> {
        let position = if self.kept.is_empty() {
            index.position()
        } else {
            self.kept.binary_search(&index).ok()?
        };
        (position < self.len()).then_some(position)
    }

    pub fn template_was_unknown(&self, position: usize) -> bool {
        self.unknown_templates.binary_search(&self.record_index(position)).is_ok()
    }

    pub fn object_id(&self, position: usize) -> ObjectId {
        ObjectId { command: self.header.index, record: self.record_index(position) }
    }

    /// The bytes that a record's object is known to take. One of unknown size counts as its first byte.
    pub fn destination(&self, position: usize) -> Option<AddressRange> {
        let size = self.sizes.get(position).map_or(1, |&size| size.max(1));
        self.addresses.get(position).map(|address| address.range(size.into()))
    }

    /// Every address at which some record expects an object.
    pub fn named_objects(&self) -> impl Iterator<Item = (Address, ObjectKind)> {
        (0..self.len()).flat_map(|position| self.record(position).named_objects())
    }

    /// What is wrong with the command's own addresses, as opposed to those in its records.
    pub fn problems(&self) -> Vec<Problem> {
        let CommandHeader { parameters, resolved, stored_count, count, outcome, .. } = &self.header;
        let finished = *outcome == Outcome::Finished;
        let explicit = parameters.input.mode == Mode::Explicit;
        let wanted = if self.kept.is_empty() { *count as usize } else { self.kept.len() };
        let problem = |field: AddressField| {
            let unreadable = |element: usize, base: Address| Problem::Unreadable {
                field: field.name(),
                element: element as u32,
                address: base.offset(parameters.stride(field).wrapping_mul(element as u64)),
            };
            let Some(base) = resolved.get(field) else {
                return Some(unreadable(0, parameters.address(field)));
            };
            let (read, wanted, required) = match field {
                AddressField::Count => (usize::from(stored_count.is_some()), 1, false),
                AddressField::Infos => (self.len(), wanted, true),
                AddressField::Addresses if explicit || finished => {
                    (self.addresses.len(), self.len(), explicit)
                }
                AddressField::Sizes if finished => (self.sizes.len(), self.len(), false),
                _ => return None,
            };
            match base.non_null() {
                _ if read >= wanted => None,
                Some(base) => Some(unreadable(read, base)),
                None => required.then_some(Problem::Null { field: field.name() }),
            }
        };
        let fields =
            AddressField::ALL.into_iter().filter(|_| parameters.input.operation.is_of_clusters());
        fields.filter_map(problem).collect()
    }
}
