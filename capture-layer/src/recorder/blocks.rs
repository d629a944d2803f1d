//! Where the blocks of held commands are: in a device's ring, or copied out of it to make room.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use cluster::{CommandIndex, DeviceId};
use parking_lot::Mutex;

use crate::copy::{MAX_UNRELEASED_COMMANDS, RingRange, VecPool};
use crate::protocol::Claim;
use crate::shared_memory::SharedMemory;

/// A program with blocks of this size will go round the whole ring.
const LARGE_BLOCK_BYTES: u64 = 1 << 20;

/// What all blocks share, whichever thread drops them.
struct Heap {
    copied_bytes: AtomicU64,
    pool: Mutex<VecPool<u32>>,
    release: Box<dyn Fn(Claim) + Send + Sync>,
}

struct DeviceRing {
    memory: SharedMemory,
    claimed_bytes: AtomicU64,
    claims: AtomicU64,
}

/// The block of one command. Dropping it lets the GPU reuse its place.
pub struct HeldBlock {
    heap: Arc<Heap>,
    ring: Arc<DeviceRing>,
    range: RingRange,
    place: Mutex<Place>,
}

/// At least one of the two is set.
struct Place {
    claim: Option<Claim>,
    copy: Option<Vec<u32>>,
}

impl HeldBlock {
    /// The block cannot leave the ring meanwhile, so `read` may wait for a file only when every frame is kept.
    pub fn read<T>(&self, read: impl FnOnce(&[u32]) -> T) -> T {
        let place = self.place.lock();
        if let Some(copy) = &place.copy {
            return read(copy);
        }
        let [words, _] = self.range.parts(&self.ring.memory);
        // SAFETY: the claim keeps the GPU from writing here.
        read(unsafe { self.ring.memory.words(words) })
    }

    fn copy(&self, place: &mut Place) {
        if place.copy.is_none() {
            let mut copy = self.heap.pool.lock().take(self.range.words as usize);
            for part in self.range.parts(&self.ring.memory) {
                // SAFETY: the block is not released before this. A command that is still in flight may yet
                // write its outputs, which are not used.
                copy.extend_from_slice(unsafe { self.ring.memory.words(part) });
            }
            self.heap.copied_bytes.fetch_add(self.range.bytes(), Ordering::Relaxed);
            place.copy = Some(copy);
        }
    }

    fn release(&self, place: &mut Place) {
        if let Some(claim) = place.claim.take() {
            self.ring.claimed_bytes.fetch_sub(claim.block.bytes(), Ordering::Relaxed);
            self.ring.claims.fetch_sub(1, Ordering::Relaxed);
            (self.heap.release)(claim);
        }
    }
}

impl Drop for HeldBlock {
    fn drop(&mut self) {
        let mut place = self.place.lock();
        self.release(&mut place);
        if let Some(copy) = place.copy.take() {
            self.heap.copied_bytes.fetch_sub(self.range.bytes(), Ordering::Relaxed);
            self.heap.pool.lock().put(copy);
        }
    }
}

struct Claimed {
    command: CommandIndex,
    bytes: u64,
    block: Weak<HeldBlock>,
}

struct DeviceBlocks {
    ring: Arc<DeviceRing>,
    /// The blocks that may still be in the ring, oldest first.
    claimed: VecDeque<Claimed>,
    claim_limit: u64,
    has_had_large_block: bool,
}

/// Claims that have been released, added up.
#[derive(Clone, Copy, Default)]
pub struct Releases {
    pub count: u64,
    pub bytes: u64,
}

pub struct BlockStore {
    heap: Arc<Heap>,
    /// How much may be copied out of the rings.
    copy_limit: u64,
    devices: HashMap<DeviceId, DeviceBlocks>,
}

impl BlockStore {
    /// `release` is called for each claim, on any thread, when its block is no longer needed in the ring.
    pub fn new(copy_limit: u64, release: impl Fn(Claim) + Send + Sync + 'static) -> Self {
        let heap = Heap {
            copied_bytes: AtomicU64::new(0),
            pool: Mutex::default(),
            release: Box::new(release),
        };
        Self { heap: Arc::new(heap), copy_limit, devices: HashMap::new() }
    }

    pub fn add_device(&mut self, device: DeviceId, memory: SharedMemory) {
        let claim_limit = memory.size() as u64 / 2;
        let ring = DeviceRing { memory, claimed_bytes: 0.into(), claims: 0.into() };
        let blocks = DeviceBlocks {
            ring: Arc::new(ring),
            claimed: VecDeque::new(),
            claim_limit,
            has_had_large_block: false,
        };
        self.devices.insert(device, blocks);
    }

    pub fn remove_device(&mut self, device: DeviceId) {
        self.devices.remove(&device);
    }

    pub fn limit_claims(&mut self, device: DeviceId, bytes: u64) {
        if let Some(blocks) = self.devices.get_mut(&device) {
            blocks.claim_limit = bytes;
        }
    }

    /// Whether the program can do without hearing of these for now. They have to be a small part of every ring,
    /// and must not bring what it takes the writer to hold near a limit, for which it would wait.
    pub fn can_spare(&self, releases: Releases) -> bool {
        self.devices.values().all(|blocks| {
            let margin = blocks.ring.memory.size() as u64 / 16;
            let bytes = blocks.ring.claimed_bytes.load(Ordering::Relaxed) + releases.bytes;
            let claims = blocks.ring.claims.load(Ordering::Relaxed) + releases.count;
            releases.bytes <= margin
                && bytes + margin <= blocks.claim_limit
                && claims <= MAX_UNRELEASED_COMMANDS / 8
        })
    }

    /// Whether no earlier command holds a block in the device's ring. Claims are limited by their sum, which is
    /// what they hold back only while they are released in order.
    pub fn is_next_to_release(&self, device: DeviceId, command: CommandIndex) -> bool {
        let claimed = self.devices.get(&device).into_iter().flat_map(|blocks| &blocks.claimed);
        let mut earlier = claimed.take_while(|it| it.command < command);
        earlier.all(|it| it.block.strong_count() == 0)
    }

    /// Takes charge of a command's block. `None` for a device that is not known.
    pub fn hold(
        &mut self,
        device: DeviceId,
        command: CommandIndex,
        range: RingRange,
        claim: Option<Claim>,
    ) -> Option<Arc<HeldBlock>> {
        let blocks = self.devices.get_mut(&device)?;
        if range.bytes() >= LARGE_BLOCK_BYTES
            && !std::mem::replace(&mut blocks.has_had_large_block, true)
        {
            // Otherwise the page faults of the first time round cost each frame more than all else does.
            let ring = Arc::clone(&blocks.ring);
            let thread = std::thread::Builder::new().name("clastrace-map".to_owned());
            let _ = thread.spawn(move || ring.memory.touch_every_page());
        }
        let block = Arc::new(HeldBlock {
            heap: Arc::clone(&self.heap),
            ring: Arc::clone(&blocks.ring),
            range,
            place: Mutex::new(Place { claim, copy: None }),
        });
        let [_, wrapped] = range.parts(&blocks.ring.memory);
        if claim.is_none() || !wrapped.is_empty() {
            block.copy(&mut block.place.lock());
        }
        if let Some(claim) = claim {
            let bytes = claim.block.bytes();
            blocks.ring.claimed_bytes.fetch_add(bytes, Ordering::Relaxed);
            blocks.ring.claims.fetch_add(1, Ordering::Relaxed);
            while blocks.claimed.pop_front_if(|it| it.block.strong_count() == 0).is_some() {}
            blocks.claimed.push_back(Claimed { command, bytes, block: Arc::downgrade(&block) });
        }
        Some(block)
    }

    /// Copies the oldest blocks out of each ring until its claims are within their limit. Where that would
    /// take too much memory, gives the command up to which all have to be written or dropped instead.
    pub fn make_room(&mut self) -> Option<CommandIndex> {
        let mut last_to_go = None;
        for blocks in self.devices.values_mut() {
            let mut bytes = blocks.ring.claimed_bytes.load(Ordering::Relaxed);
            let mut claims = blocks.ring.claims.load(Ordering::Relaxed);
            let mut next = 0;
            while bytes > blocks.claim_limit || claims > MAX_UNRELEASED_COMMANDS {
                let Some(claimed) = blocks.claimed.get(next) else { break };
                let Some(block) = claimed.block.upgrade() else {
                    blocks.claimed.remove(next);
                    continue;
                };
                bytes = bytes.saturating_sub(claimed.bytes);
                claims = claims.saturating_sub(1);
                let copied = self.heap.copied_bytes.load(Ordering::Relaxed);
                if copied + block.range.bytes() < self.copy_limit {
                    let mut place = block.place.lock();
                    block.copy(&mut place);
                    block.release(&mut place);
                    blocks.claimed.remove(next);
                } else {
                    last_to_go = last_to_go.max(Some(claimed.command));
                    next += 1;
                }
            }
        }
        last_to_go
    }
}
