//! The state of the export while it writes the function for one command.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cluster::check::Place;
use cluster::{Address, Command, CommandContext, History};

use super::data::Data;
use super::layout::ExportedLayout;
use super::syntax;
use crate::memory::Located;
use crate::verdict::Verdict;

/// The memory of the objects that one step makes. It is released when nothing needs it any more.
pub struct Memory {
    pub step: u32,
    pub released: Rc<RefCell<Vec<u32>>>,
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.released.borrow_mut().push(self.step);
    }
}

/// An object of the program. One that is left out has no address.
#[derive(Clone, Default)]
pub struct ExportedObject {
    pub address: Option<Address>,
    /// Where it is.
    pub memory: Option<Rc<Memory>>,
    /// Where its BLAS, CLAS or micromaps are.
    pub uses: Rc<[Rc<Memory>]>,
    /// For a TLAS or an ordinary BLAS.
    pub structure: Option<ExportedStructure>,
}

#[derive(Clone)]
pub struct ExportedStructure {
    pub signature: Signature,
    /// Its captured address, if that was in a buffer which the program makes again.
    pub place: Option<Address>,
}

/// What an update has to have in common with its source.
#[derive(Clone, PartialEq, Eq)]
pub struct Signature {
    pub flags: u32,
    /// The primitives of each geometry.
    pub counts: Rc<[u32]>,
}

/// Each of these once.
pub fn distinct<'a>(memories: impl Iterator<Item = &'a Rc<Memory>>) -> Rc<[Rc<Memory>]> {
    let by_step: BTreeMap<_, _> = memories.map(|it| (it.step, it)).collect();
    by_step.into_values().cloned().collect()
}

impl Located for ExportedObject {
    fn address(&self) -> Option<Address> {
        self.address
    }

    fn micromap_address(&self) -> Option<Address> {
        self.address
    }
}

/// The writing of one command's function.
pub struct Step<'a, W> {
    pub command: &'a Command,
    pub context: &'a CommandContext,
    pub verdict: &'a Verdict,
    pub history: &'a History<ExportedObject>,
    pub layout: &'a mut ExportedLayout,
    pub memory: Rc<Memory>,
    pub data: &'a mut Data<W>,
    pub statements: Vec<String>,
    /// The statements that compare its TLAS. They are kept apart, since they wait for the GPU.
    pub comparisons: Vec<String>,
    /// For each record.
    pub made: Vec<ExportedObject>,
    /// How many objects the step adds to the running program.
    pub objects: usize,
    pub omit: &'a mut dyn FnMut(String),
}

impl<W> Step<'_, W> {
    pub fn omit(&mut self, position: Option<usize>, why: &str) {
        let place = Place::of(self.command, position);
        self.statements.push(format!("// Left out: {place}, {why}."));
        (self.omit)(format!("{place} is left out, {why}"));
    }

    /// The record at `position` makes the step's next object.
    pub fn make(&mut self, position: usize) -> &mut ExportedObject {
        let address = Some(syntax::object(self.memory.step, self.objects));
        self.objects += 1;
        self.made[position] = ExportedObject {
            address,
            memory: Some(Rc::clone(&self.memory)),
            ..ExportedObject::default()
        };
        &mut self.made[position]
    }
}
