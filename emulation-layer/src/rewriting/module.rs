//! A SPIR-V module as a list of instructions.
//!
//! Operands stay plain words, and are decoded only where they are needed. So an instruction that is
//! newer than our grammar, or that a full parser would refuse, is copied as it is.

use std::collections::HashMap;

use spirv::{Decoration, Op, StorageClass, Word};

use super::error::Unsupported;

pub type Id = Word;

const HEADER_LENGTH: usize = 5;
const VERSION: usize = 1;
const ID_BOUND: usize = 3;

#[derive(Clone)]
pub struct Instruction {
    opcode: Word,
    /// With the result's type and ID, where it has them.
    pub operands: Vec<Word>,
}

impl Instruction {
    pub fn new(op: Op, operands: &[Word]) -> Self {
        Self { opcode: op as Word, operands: operands.to_vec() }
    }

    /// An opcode that is newer than our grammar shows as `Nop`.
    pub fn op(&self) -> Op {
        Op::from_u32(self.opcode).unwrap_or(Op::Nop)
    }

    pub fn parts(&self) -> (Op, &[Word]) {
        (self.op(), &self.operands)
    }
}

/// The opcode and operands of each instruction, up to the first that is cut short.
pub fn instructions(code: &[Word]) -> impl Iterator<Item = (Word, &[Word])> {
    let mut rest = code.get(HEADER_LENGTH..).unwrap_or_default();
    std::iter::from_fn(move || {
        let length = (rest.first()? >> 16) as usize;
        let (first, operands) = rest.split_off(..length)?.split_first()?;
        Some((first & 0xffff, operands))
    })
}

/// The literal string that the words start with, and the words after it.
pub fn split_string(words: &[Word]) -> (String, &[Word]) {
    let bytes = words.iter().flat_map(|word| word.to_le_bytes());
    let text: Vec<_> = bytes.take_while(|&byte| byte != 0).collect();
    let rest = words.get(text.len() / 4 + 1..).unwrap_or_default();
    (String::from_utf8_lossy(&text).into_owned(), rest)
}

pub fn string_words(text: &str) -> Vec<Word> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize((bytes.len() + 1).next_multiple_of(4), 0);
    bytes.as_chunks().0.iter().map(|&word| Word::from_le_bytes(word)).collect()
}

pub struct Module {
    header: [Word; HEADER_LENGTH],
    /// From the capabilities to the debug names.
    pub preamble: Vec<Instruction>,
    /// Annotations, types, constants and global variables.
    pub globals: Vec<Instruction>,
    pub functions: Vec<Instruction>,
    /// Types and constants, by their opcode and their operands without the result's ID.
    declared: HashMap<(Op, Vec<Word>), Id>,
}

fn is_in_preamble(op: Op) -> bool {
    matches!(
        op,
        Op::Capability
            | Op::Extension
            | Op::ExtInstImport
            | Op::MemoryModel
            | Op::EntryPoint
            | Op::ExecutionMode
            | Op::ExecutionModeId
            | Op::String
            | Op::Source
            | Op::SourceContinued
            | Op::SourceExtension
            | Op::Name
            | Op::MemberName
            | Op::ModuleProcessed
    )
}

impl Module {
    pub fn parse(code: &[Word]) -> Result<Self, Unsupported> {
        let header = *code.first_chunk().ok_or(Unsupported::Malformed)?;
        let mut preamble: Vec<_> = instructions(code)
            .map(|(opcode, operands)| Instruction { opcode, operands: operands.to_vec() })
            .collect();
        let length: usize = preamble.iter().map(|it| 1 + it.operands.len()).sum();
        if HEADER_LENGTH + length != code.len() {
            return Err(Unsupported::Malformed);
        }
        let first_function = preamble.iter().position(|it| it.op() == Op::Function);
        let functions = preamble.split_off(first_function.unwrap_or(preamble.len()));
        let first_global = preamble.iter().position(|it| !is_in_preamble(it.op()));
        let globals = preamble.split_off(first_global.unwrap_or(preamble.len()));

        // A module may declare each of these types only once.
        let mut declared = HashMap::new();
        for instruction in &globals {
            if let (
                op @ (Op::TypeBool
                | Op::TypeInt
                | Op::TypeFloat
                | Op::TypeVector
                | Op::TypeFunction),
                [id, rest @ ..],
            ) = instruction.parts()
            {
                declared.insert((op, rest.to_vec()), *id);
            }
        }
        Ok(Self { header, preamble, globals, functions, declared })
    }

    pub fn assemble(&self) -> Vec<Word> {
        let mut code = self.header.to_vec();
        for instruction in self.preamble.iter().chain(&self.globals).chain(&self.functions) {
            code.push((instruction.operands.len() as Word + 1) << 16 | instruction.opcode);
            code.extend(&instruction.operands);
        }
        code
    }

    /// From SPIR-V 1.4 on, an entry point lists its private variables too.
    pub fn lists_private_variables(&self) -> bool {
        self.header[VERSION] >= 0x0001_0400
    }

    pub fn new_id(&mut self) -> Id {
        let id = self.header[ID_BOUND];
        self.header[ID_BOUND] = id.wrapping_add(1);
        id
    }

    /// Finds or declares a type. Returns its ID, and whether it is new.
    fn declare_type(&mut self, op: Op, operands: &[Word]) -> (Id, bool) {
        let key = (op, operands.to_vec());
        if let Some(&id) = self.declared.get(&key) {
            return (id, false);
        }
        let id = self.new_id();
        self.globals.push(Instruction::new(op, &[&[id], operands].concat()));
        self.declared.insert(key, id);
        (id, true)
    }

    pub fn type_of(&mut self, op: Op, operands: &[Word]) -> Id {
        self.declare_type(op, operands).0
    }

    pub fn uint(&mut self) -> Id {
        self.type_of(Op::TypeInt, &[32, 0])
    }

    pub fn pointer(&mut self, class: StorageClass, pointee: Id) -> Id {
        self.type_of(Op::TypePointer, &[class as Word, pointee])
    }

    /// The type of a device address with an array of words behind it.
    pub fn pointer_to_words(&mut self) -> Id {
        let uint = self.uint();
        let (array, _) = self.declare_type(Op::TypeRuntimeArray, &[uint]);
        let (block, is_new) = self.declare_type(Op::TypeStruct, &[array]);
        if is_new {
            self.annotate(Op::Decorate, &[array, Decoration::ArrayStride as Word, 4]);
            self.annotate(Op::Decorate, &[block, Decoration::Block as Word]);
            self.annotate(Op::MemberDecorate, &[block, 0, Decoration::Offset as Word, 0]);
        }
        self.pointer(StorageClass::PhysicalStorageBuffer, block)
    }

    pub fn constant(&mut self, value: u32) -> Id {
        let uint = self.uint();
        let key = (Op::Constant, vec![value]);
        if let Some(&id) = self.declared.get(&key) {
            return id;
        }
        let id = self.new_id();
        self.globals.push(Instruction::new(Op::Constant, &[uint, id, value]));
        self.declared.insert(key, id);
        id
    }

    pub fn annotate(&mut self, op: Op, operands: &[Word]) {
        self.globals.insert(0, Instruction::new(op, operands));
    }

    /// What a pointer type points at.
    pub fn pointee(&self, pointer: Id) -> Result<Id, Unsupported> {
        let pointee = |instruction: &Instruction| match instruction.parts() {
            (Op::TypePointer, &[id, _, pointee]) if id == pointer => Some(pointee),
            _ => None,
        };
        self.globals.iter().find_map(pointee).ok_or(Unsupported::Malformed)
    }
}
