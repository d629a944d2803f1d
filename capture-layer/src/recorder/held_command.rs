//! A raw command together with its block.

use std::sync::{Arc, OnceLock};

use cluster::{
    Address, AddressRange, Command, CommandContext, CommandHeader, Gap, GapReason, Outcome,
};
use foldhash::HashSet;
use traces::CommandView;

use super::blocks::{BlockStore, HeldBlock};
use super::destinations::Destinations;
use crate::copy::{OutputColumns, OutputSummary, RawCommand, VecPool};
use crate::protocol::Claim;

/// Nothing is read from the block until it is asked for.
pub struct HeldCommand {
    raw: RawCommand,
    /// Absent if the ring could not be mapped.
    block: Option<Arc<HeldBlock>>,
    destinations: OnceLock<Option<Destinations>>,
    addresses: OnceLock<Vec<Address>>,
    address_set: OnceLock<HashSet<Address>>,
    named_hull: OnceLock<AddressRange>,
}

impl HeldCommand {
    pub fn new(raw: RawCommand, claim: Option<Claim>, store: &mut BlockStore) -> Self {
        let block = store.hold(raw.header.device, raw.header.index, raw.block, claim);
        Self {
            raw,
            block,
            destinations: OnceLock::new(),
            addresses: OnceLock::new(),
            address_set: OnceLock::new(),
            named_hull: OnceLock::new(),
        }
    }

    pub fn header(&self) -> &CommandHeader {
        &self.raw.header
    }

    pub fn context(&self) -> &Arc<CommandContext> {
        &self.raw.context
    }

    /// Roughly the memory that it takes beside its block.
    pub(super) fn host_bytes(&self) -> usize {
        self.raw.host_bytes()
    }

    /// `None` if it has put no objects anywhere.
    pub fn destinations(&self) -> Option<&Destinations> {
        let find = || {
            let header = self.header();
            let kind = header.parameters.input.placed_kind()?;
            if header.outcome == Outcome::InFlight {
                return None;
            }
            let from_block = || self.read_outputs(OutputSummary::of);
            debug_assert!(self.raw.summary.is_none() || self.raw.summary == from_block());
            Some(Destinations::new(header, kind, self.raw.summary.or_else(from_block)?))
        };
        self.destinations.get_or_init(find).as_ref()
    }

    fn read_outputs<T>(&self, read: impl FnOnce(&OutputColumns<'_>) -> T) -> Option<T> {
        self.block.as_ref()?.read(|words| self.raw.outputs(words).as_ref().map(read))
    }

    /// Each record's destination.
    pub(super) fn addresses(&self) -> &[Address] {
        let read = || self.read_outputs(|it| it.addresses().collect()).unwrap_or_default();
        self.addresses.get_or_init(read)
    }

    /// Whether an object that started at this address has been overwritten.
    pub(super) fn overwrites(&self, address: Address) -> bool {
        let all = || self.address_set.get_or_init(|| self.addresses().iter().copied().collect());
        self.destinations().is_some_and(|it| {
            it.hull.contains(address.range(1)) && (it.fills_hull || all().contains(&address))
        })
    }

    /// The memory that the command has written. The block is not read until the first range is asked for.
    pub fn written_ranges(&self) -> impl Iterator<Item = AddressRange> {
        self.destinations().into_iter().flat_map(|destinations| match destinations.fills_hull {
            true => vec![destinations.hull],
            false => self.read_outputs(|it| it.ranges().collect()).unwrap_or_default(),
        })
    }

    /// The addresses within `range` at which these records, or else all, expect an object.
    pub(super) fn named_within(
        &self,
        range: AddressRange,
        positions: Option<&[usize]>,
    ) -> Vec<Address> {
        let Some(block) = &self.block else { return Vec::new() };
        if self.named_hull.get().is_some_and(|hull| !hull.overlaps(range)) {
            return Vec::new();
        }
        let mut named = block.read(|words| self.raw.named_addresses(words, positions));
        if positions.is_none() {
            let each = named.iter().filter(|it| !it.is_null()).map(|it| it.range(1));
            self.named_hull.get_or_init(|| each.fold(AddressRange::default(), AddressRange::hull));
        }
        named.retain(|address| range.contains(address.range(1)));
        named
    }

    /// The structures that its updates start from.
    pub(super) fn update_sources(&self) -> impl Iterator<Item = Address> {
        self.raw.context.builds.iter().filter_map(|build| build.update_source)
    }

    /// See [`RawCommand::with_view`]. The block cannot be copied out of the ring meanwhile.
    pub fn with_view<T>(
        &self,
        pool: &mut VecPool<u8>,
        write: impl FnOnce(&CommandView<'_>) -> T,
    ) -> Option<T> {
        self.block.as_ref()?.read(|words| self.raw.with_view(words, pool, write))
    }

    /// Decodes the records at these ascending positions, or else all.
    pub fn decode(
        &self,
        positions: Option<&[usize]>,
        pool: &mut VecPool<u8>,
    ) -> Result<Command, Box<Gap>> {
        let decode = |block: &Arc<HeldBlock>| block.read(|it| self.raw.decode(it, positions, pool));
        let gap = || Box::new(Gap::of_command(self.header(), GapReason::NotCopied));
        self.block.as_ref().and_then(decode).ok_or_else(gap)
    }
}
