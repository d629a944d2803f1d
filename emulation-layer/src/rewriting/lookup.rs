//! Writes the code that looks a hit up in the tables. It has no branch, so it fits into any block.

use std::mem::offset_of;

use cluster::Address;
use spirv::{MemoryAccess, Op, StorageClass, Word};

use super::module::{Id, Instruction, Module};
use crate::hits::layout::{
    CUSTOM_INDEX_MASK, InstanceEntry, PAGE_LENGTH, Triangle, address_words, words_in,
};

/// What a shader can read of a hit, and the driver would get wrong.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    CustomIndex,
    InstanceIndex,
    GeometryIndex,
    PrimitiveIndex,
    ClusterId,
    Positions,
}

/// The indices that the driver reports, as unsigned integers.
#[derive(Clone, Copy)]
pub struct DriverHit {
    pub custom_index: Id,
    pub geometry: Id,
    pub primitive: Id,
}

/// A result, with its type.
#[derive(Clone, Copy)]
pub struct Typed {
    pub type_id: Id,
    pub id: Id,
}

/// A device address, and an index into the words there.
#[derive(Clone, Copy)]
struct Place {
    words: Id,
    index: Id,
}

/// Instructions that are being written for a function of a module.
pub struct Code<'a> {
    pub module: &'a mut Module,
    pub instructions: Vec<Instruction>,
    directory: Address,
}

impl<'a> Code<'a> {
    pub fn new(module: &'a mut Module, directory: Address) -> Self {
        Self { module, instructions: Vec::new(), directory }
    }

    /// Adds an instruction as it is given.
    pub fn push(&mut self, op: Op, operands: &[Word]) {
        self.instructions.push(Instruction::new(op, operands));
    }

    /// Adds an instruction that has a result, and returns that.
    pub fn result(&mut self, op: Op, type_id: Id, operands: &[Word]) -> Id {
        let id = self.module.new_id();
        self.push(op, &[&[type_id, id], operands].concat());
        id
    }

    pub fn uint(&mut self, op: Op, operands: &[Word]) -> Id {
        let uint = self.module.uint();
        self.result(op, uint, operands)
    }

    pub fn compare(&mut self, op: Op, left: Id, right: Id) -> Id {
        let boolean = self.module.type_of(Op::TypeBool, &[]);
        self.result(op, boolean, &[left, right])
    }

    fn with_constant(&mut self, op: Op, left: Id, right: u32) -> Id {
        let right = self.module.constant(right);
        self.uint(op, &[left, right])
    }

    /// Programs declare the indices with either signedness.
    pub fn as_uint(&mut self, value: Typed) -> Id {
        if value.type_id == self.module.uint() {
            return value.id;
        }
        self.uint(Op::Bitcast, &[value.id])
    }

    /// Defines `result` as what the program should see. `reported` is the driver's own answer, of the
    /// same type. It has none for a cluster ID.
    pub fn translate(&mut self, value: Value, hit: DriverHit, reported: Option<Id>, result: Typed) {
        let entry = self.entry(hit.custom_index);
        let ((applies, place), offset) = match value {
            Value::CustomIndex => (self.instance(entry), offset_of!(InstanceEntry, custom_index)),
            Value::InstanceIndex => {
                (self.instance(entry), offset_of!(InstanceEntry, instance_index))
            }
            Value::GeometryIndex => {
                (self.triangle(entry, hit), offset_of!(Triangle, geometry_index))
            }
            Value::PrimitiveIndex => {
                (self.triangle(entry, hit), offset_of!(Triangle, primitive_index))
            }
            Value::ClusterId => (self.triangle(entry, hit), offset_of!(Triangle, cluster_id)),
            Value::Positions => (self.triangle(entry, hit), offset_of!(Triangle, first)),
        };
        if let (Value::Positions, Some(reported)) = (value, reported) {
            return self.positions(applies, place, reported, result);
        }
        let otherwise = match reported {
            Some(id) => self.as_uint(Typed { id, ..result }),
            None => self.module.constant(u32::MAX),
        };
        let stored = self.load(place, offset);
        let chosen = self.uint(Op::Select, &[applies, stored, otherwise]);
        let op = if result.type_id == self.module.uint() { Op::CopyObject } else { Op::Bitcast };
        self.push(op, &[result.type_id, result.id, chosen]);
    }

    fn positions(&mut self, is_cluster: Id, triangle: Place, reported: Id, result: Typed) {
        let float = self.module.type_of(Op::TypeFloat, &[32]);
        let vector = self.module.type_of(Op::TypeVector, &[float, 3]);
        let offsets = [
            offset_of!(Triangle, first),
            offset_of!(Triangle, second),
            offset_of!(Triangle, third),
        ];
        let mut operands = vec![result.type_id, result.id];
        for (corner, offset) in (0..).zip(offsets) {
            let coordinates = [0, 1, 2].map(|axis| {
                let bits = self.load(triangle, offset + 4 * axis as usize);
                let stored = self.result(Op::Bitcast, float, &[bits]);
                let otherwise = self.result(Op::CompositeExtract, float, &[reported, corner, axis]);
                self.result(Op::Select, float, &[is_cluster, stored, otherwise])
            });
            operands.push(self.result(Op::CompositeConstruct, vector, &coordinates));
        }
        self.push(Op::CompositeConstruct, &operands);
    }

    fn entry(&mut self, custom_index: Id) -> Place {
        let halves = address_words(self.directory).map(|half| self.module.constant(half));
        let directory = self.words_at(halves);
        let custom_index = self.with_constant(Op::BitwiseAnd, custom_index, CUSTOM_INDEX_MASK);
        let page = self.with_constant(Op::UDiv, custom_index, PAGE_LENGTH);
        let index = self.with_constant(Op::IMul, page, words_in::<u64>());
        let words = self.follow(Place { words: directory, index }, 0);
        let within = self.with_constant(Op::UMod, custom_index, PAGE_LENGTH);
        Place { words, index: self.with_constant(Op::IMul, within, words_in::<InstanceEntry>()) }
    }

    /// Whether the entry replaces the instance's indices, and the entry.
    fn instance(&mut self, entry: Place) -> (Id, Place) {
        let is_replaced = self.load(entry, offset_of!(InstanceEntry, is_replaced));
        let zero = self.module.constant(0);
        (self.compare(Op::INotEqual, is_replaced, zero), entry)
    }

    /// Whether the hit is on a cluster, and its [`Triangle`]. The place can be read in either case.
    fn triangle(&mut self, entry: Place, hit: DriverHit) -> (Id, Place) {
        let words = self.follow(entry, offset_of!(InstanceEntry, triangles.address));
        let geometry_count = self.load(entry, offset_of!(InstanceEntry, triangles.geometry_count));
        let (is_cluster, geometry) = self.below_or_zero(hit.geometry, geometry_count);
        let first = self.load(Place { words, index: geometry }, 0);
        let within = self.with_constant(Op::IMul, hit.primitive, words_in::<Triangle>());
        let index = self.uint(Op::IAdd, &[first, within]);
        let word_count = self.load(entry, offset_of!(InstanceEntry, triangles.word_count));
        let (_, index) = self.below_or_zero(index, word_count);
        (is_cluster, Place { words, index })
    }

    /// Whether the index is below the limit, and the index if so.
    fn below_or_zero(&mut self, index: Id, limit: Id) -> (Id, Id) {
        let is_below = self.compare(Op::ULessThan, index, limit);
        let zero = self.module.constant(0);
        (is_below, self.uint(Op::Select, &[is_below, index, zero]))
    }

    /// Makes the pointer from two words, so that the program needs no 64-bit integers.
    fn words_at(&mut self, halves: [Id; 2]) -> Id {
        let uint = self.module.uint();
        let pair = self.module.type_of(Op::TypeVector, &[uint, 2]);
        let address = self.result(Op::CompositeConstruct, pair, &halves);
        let pointer = self.module.pointer_to_words();
        self.result(Op::Bitcast, pointer, &[address])
    }

    /// The words at the address that is stored `offset` bytes after a place.
    fn follow(&mut self, place: Place, offset: usize) -> Id {
        let halves = [offset, offset + 4].map(|offset| self.load(place, offset));
        self.words_at(halves)
    }

    /// The word `offset` bytes after a place.
    fn load(&mut self, place: Place, offset: usize) -> Id {
        let index = self.with_constant(Op::IAdd, place.index, offset as u32 / 4);
        let uint = self.module.uint();
        let pointer = self.module.pointer(StorageClass::PhysicalStorageBuffer, uint);
        let member = self.module.constant(0);
        let word = self.result(Op::AccessChain, pointer, &[place.words, member, index]);
        self.uint(Op::Load, &[word, MemoryAccess::ALIGNED.bits(), 4])
    }
}
