//! What the operations share while they build the objects of one command.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use cluster::{Address, Arrays, ObjectKind, Record, Source, Template};
use foldhash::HashMap;

use crate::driver::config::Driver;
use crate::driver::failure::Failure;
use crate::fault::Cause;
use crate::memory::access::Memory;
use crate::objects::Object;

pub struct BuiltObject {
    pub object: Object,
    /// A failure that was injected into this record, and lets the command go on.
    pub failure: Option<Failure>,
}

impl From<Object> for BuiltObject {
    fn from(object: Object) -> Self {
        Self { object, failure: None }
    }
}

pub struct ObjectBuilder<'a> {
    pub memory: Memory<'a>,
    pub driver: &'a Driver,
    templates: HashMap<Address, Rc<Template>>,
}

impl<'a> ObjectBuilder<'a> {
    pub fn new(memory: Memory<'a>, driver: &'a Driver) -> Self {
        Self { memory, driver, templates: HashMap::default() }
    }

    /// The template at an address. Each is read once in a command.
    pub fn template(&mut self, address: Address) -> Result<Rc<Template>, Cause> {
        Ok(Rc::clone(match self.templates.entry(address) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let object = Object::load(&mut self.memory, address, ObjectKind::Template)?;
                entry.insert(Rc::new(object.template()))
            }
        }))
    }

    /// Reads everything that a build of this record reads.
    pub fn read_arrays(
        &mut self,
        record: Record<'_>,
        template: Option<&Template>,
    ) -> Result<Arrays<Vec<u8>>, Cause> {
        let micromaps = record.micromap_array();
        if let Some(address) = micromaps
            && self.driver.has_micromaps
        {
            Object::load(&mut self.memory, address, ObjectKind::Micromaps)?;
        }
        let mut arrays = Arrays::<Vec<u8>>::default();
        for source in Source::ALL {
            if source == Source::MicromapIndices && micromaps.is_none() {
                continue;
            }
            if let Some(array) = with_arrays(record, &arrays).array(source, template)? {
                arrays[source] = self.memory.gather_whole(source.name(), &array)?;
            }
        }
        Ok(arrays)
    }

    /// The failure for a record on which `setting` fires. One that stops the GPU is an error.
    pub fn injected_failure(
        &self,
        setting: &'static str,
        fires: bool,
    ) -> Result<Option<Failure>, Cause> {
        match fires.then_some(self.driver.failure) {
            Some(failure @ (Failure::Lose | Failure::Hang)) => {
                Err(Cause::Injected { setting, failure })
            }
            Some(Failure::Crash) => std::process::abort(),
            failure => Ok(failure),
        }
    }
}

pub fn with_arrays<'a>(record: Record<'a>, arrays: &'a Arrays<Vec<u8>>) -> Record<'a> {
    Record { arrays: Arrays(arrays.0.each_ref().map(Vec::as_slice)), ..record }
}
