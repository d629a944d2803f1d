//! Members that never grow: numbers, lists, identities and Vulkan's structs.

use std::ops::RangeInclusive;

use cluster::context::{Accesses, BatchNumber, EventHandle, QueueId, QueuePosition, Stages};
use cluster::host::{BuildSizes, CommandsInfo, Properties};
use cluster::layout::Struct;
use cluster::{
    Address, AddressRange, BufferId, CommandIndex, DeviceId, Frame, Outcome, PipelineId,
    ResolvedAddresses,
};

use super::encoding::{Decoder, Encoder, Member, Refusal};

impl Member for u64 {
    fn encode(&self, to: &mut Encoder) {
        to.number(*self);
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.number()
    }
}

impl Member for u32 {
    fn encode(&self, to: &mut Encoder) {
        to.number((*self).into());
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.number()?.try_into().map_err(|_| Refusal::Malformed)
    }
}

impl Member for bool {
    fn encode(&self, to: &mut Encoder) {
        to.number((*self).into());
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        match from.number()? {
            0 => Ok(false),
            1 => Ok(true),
            _ => Err(Refusal::Malformed),
        }
    }
}

impl Member for String {
    fn encode(&self, to: &mut Encoder) {
        to.text(self);
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.text().map(str::to_owned)
    }
}

impl<T: Member> Member for Option<T> {
    fn encode(&self, to: &mut Encoder) {
        to.put(&self.is_some());
        if let Some(value) = self {
            to.put(value);
        }
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        if from.get()? { from.get().map(Some) } else { Ok(None) }
    }
}

impl<T: Member> Member for Vec<T> {
    fn encode(&self, to: &mut Encoder) {
        to.number(self.len() as u64);
        for element in self {
            to.put(element);
        }
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.list(Decoder::get)
    }
}

impl Member for AddressRange {
    fn encode(&self, to: &mut Encoder) {
        to.put(&self.start).put(&self.size);
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        let start: Address = from.get()?;
        Ok(start.range(from.get()?))
    }
}

impl Member for RangeInclusive<Frame> {
    fn encode(&self, to: &mut Encoder) {
        to.put(self.start()).put(self.end());
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        Ok(from.get()?..=from.get()?)
    }
}

impl Member for Outcome {
    fn encode(&self, to: &mut Encoder) {
        to.put(&(*self == Self::InFlight));
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        Ok(if from.get()? { Self::InFlight } else { Self::Finished })
    }
}

impl Member for ResolvedAddresses {
    fn encode(&self, to: &mut Encoder) {
        for address in &self.0 {
            to.put(address);
        }
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        let mut resolved = Self::default();
        for address in &mut resolved.0 {
            *address = from.get()?;
        }
        Ok(resolved)
    }
}

/// Types that are written as the number that they wrap.
macro_rules! numbers {
    ($($type:ident),*) => {$(
        impl Member for $type {
            fn encode(&self, to: &mut Encoder) {
                to.put(&self.0);
            }

            fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
                from.get().map(Self)
            }
        }
    )*};
}
numbers!(Address, BufferId, CommandIndex, DeviceId, Frame, PipelineId);
numbers!(Accesses, BatchNumber, EventHandle, QueueId, QueuePosition, Stages);

/// Types that are written as their bytes in C's 64-bit layout, with null pointers.
macro_rules! vulkan_structs {
    ($($type:ident),*) => {$(
        impl Member for $type {
            fn encode(&self, to: &mut Encoder) {
                to.bytes(&self.to_bytes());
            }

            fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
                let bytes = from.bytes()?;
                if bytes.len() != Self::LAYOUT.size {
                    return Err(Refusal::Malformed);
                }
                Ok(Self::read(bytes))
            }
        }
    )*};
}
vulkan_structs!(BuildSizes, CommandsInfo, Properties);
