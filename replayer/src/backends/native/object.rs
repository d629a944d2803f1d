//! The objects that the driver has built for this replay.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use cluster::{Address, AddressRange, Command, ObjectId, ObjectKind};
use gpu::{Buffer, Micromap};

use crate::backends::interface::LiveObject;
use crate::memory::{Located, ReplayedRecord};

/// How much memory an object has.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Known if its command had a size array, and the driver wrote a size that can be right.
    pub size: Option<u64>,
    /// The most that it can take.
    pub bound: u64,
    /// How much is known to be free of other objects from its address on.
    pub room: u64,
}

pub struct NativeObject {
    /// The record that built it, before any move.
    pub id: ObjectId,
    pub kind: Option<ObjectKind>,
    /// Known at once for an explicit destination, and otherwise when its command has finished.
    pub address: OnceLock<Address>,
    /// Set when its command has finished.
    pub extent: OnceLock<Extent>,
    /// Its memory, unless that is one of the program's buffers.
    pub memory: Option<Arc<Buffer>>,
    /// The CLAS of a BLAS.
    pub uses: Arc<[Arc<NativeObject>]>,
    pub _micromaps: Option<Arc<Micromap>>,
    /// Something else has been written over it, or its memory has been freed.
    pub is_destroyed: AtomicBool,
}

impl NativeObject {
    /// A TLAS or an ordinary BLAS in one of the program's buffers.
    pub fn of_structure(command: &Command, position: usize, range: AddressRange) -> Self {
        Self {
            id: command.object_id(position),
            kind: command.header.parameters.input.placed_kind(),
            address: range.start.into(),
            extent: Extent { size: Some(range.size), bound: range.size, room: range.size }.into(),
            memory: None,
            uses: Arc::default(),
            _micromaps: None,
            is_destroyed: false.into(),
        }
    }

    pub fn address(&self) -> Option<Address> {
        self.address.get().copied()
    }

    /// Whether it is still there, and a BLAS still has all its CLAS.
    pub fn is_intact(&self) -> bool {
        let parts = self.uses.iter().map(|cluster| &**cluster);
        !parts.chain([self]).any(|object| object.is_destroyed.load(Ordering::Relaxed))
    }

    pub fn name(&self) -> String {
        let kind = self.kind.map_or("object".to_owned(), |kind| kind.to_string());
        format!("the {kind} of {}", self.id)
    }
}

pub type NativeRecord<'a> = ReplayedRecord<'a, LiveObject<Arc<NativeObject>>>;

impl Located for LiveObject<Arc<NativeObject>> {
    fn address(&self) -> Option<Address> {
        self.built.as_ref()?.address()
    }

    fn micromap_address(&self) -> Option<Address> {
        self.micromaps.as_ref().map(|it| it.address())
    }
}

impl<'a> NativeRecord<'a> {
    pub fn source_object(&self) -> Option<&'a Arc<NativeObject>> {
        self.source?.built.as_ref()
    }

    /// The object that a move record moves.
    pub fn moved(&self) -> Option<&'a Arc<NativeObject>> {
        self.source_object().filter(|_| self.operation.moves_objects())
    }
}
