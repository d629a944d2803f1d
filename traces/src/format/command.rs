//! A command as its event holds it.

use std::sync::Arc;

use cluster::{Address, AddressRange, Command, CommandContext, CommandHeader, Event, Outcome};

use super::body::BodyPlace;

/// A command whose records are still in the file.
#[derive(Clone, Debug)]
pub struct StoredCommand {
    pub header: CommandHeader,
    pub records: u32,
    /// The records and the data behind them, before compression.
    pub input_bytes: u64,
    /// A range that holds all of its objects.
    pub written: AddressRange,
    pub context: Arc<CommandContext>,
    /// Whether there is a size for each address.
    pub(crate) has_sizes: bool,
    pub(crate) body: BodyPlace,
}

pub type StoredEvent = Event<StoredCommand>;

/// Around each [`Command::destination`], in a loop that is quick enough for every command of a capture.
fn hull_of_objects(command: &Command) -> AddressRange {
    let addresses = &command.addresses[..command.addresses.len().min(command.len())];
    if addresses.is_empty() {
        return AddressRange::default();
    }
    let mut start = u64::MAX;
    let mut end = 0;
    let mut add = |address: &Address, size: u32| {
        start = start.min(address.0);
        end = end.max(address.0.saturating_add(size.max(1).into()));
    };
    addresses.iter().zip(&command.sizes).for_each(|(address, &size)| add(address, size));
    addresses.iter().skip(command.sizes.len()).for_each(|address| add(address, 1));
    Address(start).range((end - start).max(1))
}

impl StoredCommand {
    pub(crate) fn new(
        command: &Command,
        input_bytes: u64,
        context: &CommandContext,
        body: BodyPlace,
    ) -> Self {
        let header = command.header.clone();
        let mut written = AddressRange::default();
        if header.parameters.input.placed_kind().is_some() && header.outcome == Outcome::Finished {
            written = hull_of_objects(command);
        }
        Self {
            header,
            records: command.len() as u32,
            input_bytes,
            written,
            context: Arc::new(context.clone()),
            has_sizes: command.sizes.len() >= command.addresses.len(),
            body,
        }
    }
}
