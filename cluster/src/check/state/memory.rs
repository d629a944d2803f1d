//! The live buffers, and what became of the memory that is gone.

use std::collections::VecDeque;

use crate::identities::{Address, AddressRange, CommandIndex, DeviceId};
use crate::objects::Buffers;
use crate::trace::{Buffer, Event, Gap, GapReason};

/// How many of the latest destructions and releases can explain a wild pointer.
const REMEMBERED_RELEASES: usize = 1024;

#[derive(Default)]
pub struct Memory {
    device: DeviceId,
    buffers: Buffers,
    /// Events have been lost, which may have been about buffers and size queries.
    pub is_unsure: bool,
    releases: VecDeque<(AddressRange, Option<Buffer>, CommandIndex)>,
}

/// A live buffer around an address.
#[derive(Clone, Copy)]
pub struct BufferLocation<'a> {
    pub buffer: &'a Buffer,
    /// From the address to the end of the buffer's memory.
    pub room: AddressRange,
}

impl Memory {
    pub fn observe(&mut self, event: &Event, next: CommandIndex) {
        self.device = event.device();
        self.is_unsure |=
            matches!(event, Event::Gap(Gap { input: None, reason: GapReason::Damaged { .. }, .. }));
        let release = match (event, self.buffers.observe(event)) {
            (Event::BufferDestroyed { .. }, Some(buffer)) => (buffer.range, Some(buffer), next),
            (Event::Released { range, .. }, _) => (*range, None, next),
            _ => return,
        };
        if self.releases.len() == REMEMBERED_RELEASES {
            self.releases.pop_back();
        }
        self.releases.push_front(release);
    }

    pub fn around(&self, address: Address) -> impl Iterator<Item = &Buffer> {
        self.buffers.around(self.device, address)
    }

    /// Of aliases, the one with the most room.
    pub fn locate(&self, address: Address) -> Option<BufferLocation<'_>> {
        let location =
            |buffer| Some(BufferLocation { buffer, room: Buffer::room_from(buffer, address)? });
        self.around(address).filter_map(location).max_by_key(|location| location.room.size)
    }

    /// The buffer that ends nearest before an address.
    pub fn before(&self, address: Address) -> Option<&Buffer> {
        let earlier = self.buffers.of_device(self.device).filter(|it| it.range.end() <= address);
        earlier.max_by_key(|buffer| buffer.range.end())
    }

    /// Why there is no memory at an address, as far as is known.
    pub fn explain(&self, address: Address) -> Option<String> {
        let releases =
            || self.releases.iter().filter(|release| release.0.contains(address.range(1)));
        let destroyed = releases().find_map(|(_, buffer, next)| Some((buffer.as_ref()?, next)));
        let when = releases().next().map(|release| format!("before command {}", release.2));
        match (self.around(address).next(), destroyed, when) {
            (Some(buffer), _, Some(when)) => Some(format!("{buffer} lost its memory there {when}")),
            (Some(buffer), ..) => Some(format!("{buffer} has no memory bound there")),
            (_, Some((buffer, next)), _) => {
                Some(format!("{buffer} was there, and was destroyed before command {next}"))
            }
            (.., when) => when.map(|when| format!("the memory there was freed {when}")),
        }
    }
}
