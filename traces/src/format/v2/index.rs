//! The index, whose totals are keyed by operation.

use cluster::Operation;

use super::encoding::{Decoder, Encoder, Member, Refusal};
use super::events;
use super::input::{IfKnown, decode_operation, encode_operation};
use crate::format::command::StoredEvent;
use crate::format::index::{Index, Totals};

impl Member for Index {
    fn encode(&self, to: &mut Encoder) {
        to.structure(|to| {
            to.put(&self.event_blocks).put(&self.frames);
            to.number(self.operations.len() as u64);
            for (&operation, totals) in &self.operations {
                to.structure(|to| {
                    encode_operation(operation, to);
                    to.put(&totals.commands).put(&totals.records).put(&totals.input_bytes)
                });
            }
            to.put(&self.carried_records).put(&self.size_queries);
            to.put(&self.pipelines).put(&self.gaps);
            encode_events(&self.notable, to);
            encode_events(&self.first_events, to);
            to.put(&self.first_blocks).put(&self.inherited_damage)
        });
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.structure("Index", |from| {
            let event_blocks = from.get()?;
            let frames = from.get()?;
            let operations = from.list(|from| from.structure("Totals", decode_totals))?;
            let mut index = Self {
                event_blocks,
                frames,
                operations: Default::default(),
                carried_records: from.get()?,
                size_queries: from.get()?,
                pipelines: from.get()?,
                gaps: from.get()?,
                notable: decode_events(from)?,
                first_events: decode_events(from)?,
                first_blocks: from.get()?,
                inherited_damage: from.get()?,
            };
            for (operation, totals) in operations {
                match operation {
                    Ok(operation) => index.add_totals(operation, totals),
                    // Its commands will be read as gaps.
                    Err(_) => index.gaps = index.gaps.saturating_add(totals.commands),
                }
            }
            Ok(index)
        })
    }
}

fn decode_totals(from: &mut Decoder<'_>) -> Result<(IfKnown<Operation>, Totals), Refusal> {
    let operation = decode_operation(from)?;
    Ok((
        operation,
        Totals { commands: from.get()?, records: from.get()?, input_bytes: from.get()? },
    ))
}

fn encode_events(list: &[StoredEvent], to: &mut Encoder) {
    to.number(list.len() as u64);
    for event in list {
        events::encode(event, to);
    }
}

fn decode_events(from: &mut Decoder<'_>) -> Result<Vec<StoredEvent>, Refusal> {
    Ok(from.list(events::decode)?.into_iter().flatten().collect())
}
