//! Carries out one cluster command: follows its addresses, and places what its records make.

use cluster::{
    Address, AddressField, AddressRange, Arrays, Mode, ObjectKind, Parameters, Problem, Record,
};

use super::handler::Handler;
use super::object_builder::{BuiltObject, ObjectBuilder};
use super::operations;
use crate::builds::scratch::{CLOBBER_BYTE, warn_if_misaligned};
use crate::driver::config::Driver;
use crate::driver::failure::Failure;
use crate::fault::{At, Cause, Fault};
use crate::memory::access::Memory;

/// Returns the ranges that the command has written.
pub fn execute(
    parameters: &Parameters,
    memory: Memory<'_>,
    driver: &Driver,
) -> Result<Vec<AddressRange>, Fault> {
    let operation = parameters.input.operation;
    let handler = operations::handler(operation)
        .ok_or(Cause::Other("this is not a cluster operation"))
        .at(|| operation.to_string())?;
    let mut command = Command {
        handler,
        parameters,
        driver,
        builder: ObjectBuilder::new(memory, driver),
        addresses: Default::default(),
    };
    let count = command.start().at(|| operation.to_string())?;
    let mut next_implicit = command.address(AddressField::ImplicitData);
    for step in 0..count {
        let index = if driver.profile.places_backwards { count - 1 - step } else { step };
        command
            .run_record(index, &mut next_implicit)
            .at(|| format!("{operation}, record {index}"))?;
    }
    command.builder.memory.commit().at(|| operation.to_string())
}

struct Command<'a> {
    handler: &'static Handler,
    parameters: &'a Parameters,
    driver: &'a Driver,
    builder: ObjectBuilder<'a>,
    /// By [`AddressField`], after following those that are indirected.
    addresses: [Address; 6],
}

impl Command<'_> {
    fn address(&self, field: AddressField) -> Address {
        self.addresses[field as usize]
    }

    fn element_address(&self, field: AddressField, index: u32) -> Address {
        self.address(field).offset(self.parameters.stride(field).wrapping_mul(index.into()))
    }

    fn read(
        &mut self,
        field: AddressField,
        element: u32,
        address: Address,
        size: u64,
    ) -> Result<Vec<u8>, Cause> {
        let unreadable = Problem::Unreadable { field: field.name(), element, address };
        let range = address.range(size);
        let base = self.address(field).non_null().unwrap_or(address);
        let memory = &mut self.builder.memory;
        let bytes = memory.read(range)?.map(<[u8]>::to_vec);
        bytes.ok_or_else(|| memory.explain(unreadable.into(), field.name(), range, base))
    }

    fn read_element(&mut self, field: AddressField, index: u32) -> Result<Vec<u8>, Cause> {
        let size = self.parameters.element_size(field);
        self.read(field, index, self.element_address(field, index), size)
    }

    /// Does nothing where the program left the array out.
    fn write_element(
        &mut self,
        field: AddressField,
        index: u32,
        bytes: &[u8],
    ) -> Result<(), Cause> {
        if self.address(field).is_null() {
            return Ok(());
        }
        let address = self.element_address(field, index);
        self.builder.memory.write(field.name(), self.address(field), address, bytes)
    }

    fn clobber(&mut self, what: &'static str, address: Address, size: u64) -> Result<(), Cause> {
        self.builder.memory.write(what, address, address, &vec![CLOBBER_BYTE; size as usize])
    }

    /// Resolves the command's addresses, and returns the number of records.
    fn start(&mut self) -> Result<u32, Cause> {
        for field in AddressField::ALL {
            let mut address = self.parameters.address(field);
            if self.parameters.is_indirected(field) {
                address = Address(bytemuck::pod_read_unaligned(&self.read(field, 0, address, 8)?));
            }
            self.addresses[field as usize] = address;
        }
        let mut count = self.parameters.input.max_count;
        if !self.address(AddressField::Count).is_null() {
            let stored = self.read_element(AddressField::Count, 0)?;
            count = count.min(bytemuck::pod_read_unaligned(&stored));
        }
        if count > 0 {
            let profile = &self.driver.profile;
            let scratch = self.address(AddressField::Scratch);
            warn_if_misaligned("scratchData", scratch, profile.properties.scratch_alignment);
            self.clobber("scratchData", scratch, profile.size_of_scratch(count))?;
        }
        Ok(count)
    }

    fn run_record(&mut self, index: u32, next_implicit: &mut Address) -> Result<(), Cause> {
        let input = &self.parameters.input;
        let bytes = self.read_element(AddressField::Infos, index)?;
        let record = Record { input, bytes: &bytes, arrays: Arrays::default() };
        let size = match input.placed_kind().zip(self.handler.build) {
            None => (self.handler.size)(&mut self.builder, record)?,
            Some((kind, build)) => {
                let built = build(&mut self.builder, record)?;
                self.place(index, kind, built, next_implicit)?
            }
        };
        self.write_element(AddressField::Sizes, index, &(size as u32).to_le_bytes())
    }

    /// Returns the size to report.
    fn place(
        &mut self,
        index: u32,
        kind: ObjectKind,
        built: BuiltObject,
        next_implicit: &mut Address,
    ) -> Result<u64, Cause> {
        let input = &self.parameters.input;
        let profile = &self.driver.profile;
        let size = built.object.size();
        let mut destination = *next_implicit;
        let room_start = self.address(AddressField::ImplicitData);
        if input.mode == Mode::Explicit {
            let given = self.read_element(AddressField::Addresses, index)?;
            destination = Address(bytemuck::pod_read_unaligned(&given));
        }
        warn_if_misaligned("a destination", destination, profile.properties.alignment(kind));
        if input.mode == Mode::Implicit {
            let gap = if self.handler.packs_tightly { 0 } else { profile.gap };
            if built.failure != Some(Failure::Overlap) {
                *next_implicit = destination.offset(size + gap);
            }
            if built.failure == Some(Failure::Misalign) {
                destination = destination.offset(4);
                *next_implicit = next_implicit.offset(profile.properties.alignment(kind).into());
            }
            self.write_element(AddressField::Addresses, index, &destination.0.to_le_bytes())?;
        }
        let base = if input.mode == Mode::Implicit { room_start } else { destination };
        self.builder.memory.write("the destination", base, destination, built.object.bytes())?;

        let promised = || profile.query(input);
        let overrun = match built.failure {
            Some(Failure::Oversize) => return Ok(size + (1 << 20)),
            Some(Failure::NoSize) => return Ok(0),
            Some(Failure::OverrunScratch) => {
                self.address(AddressField::Scratch).offset(promised().scratch())
            }
            Some(Failure::OverrunDestination) => {
                room_start.non_null().unwrap_or(destination).offset(promised().structure)
            }
            _ => return Ok(size),
        };
        self.clobber("an overrun that the settings ask for", overrun, 4).map(|()| size)
    }
}
