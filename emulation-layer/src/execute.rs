//! Carries out one cluster command: follows its addresses, and places what its records make.

use cluster::{
    Address, AddressField, Arrays, Mode, ObjectKind, Operation, Parameters, Problem, Record,
};
use gpu::tell_once;

use crate::fault::{At, Cause, Fault};
use crate::maker::{Made, Maker};
use crate::memory::Memory;
use crate::settings::{Driver, Failure};

/// What scratch memory holds after a command.
const SCRIBBLE: u8 = 0xcd;

pub fn execute(parameters: &Parameters, memory: Memory<'_>, driver: &Driver) -> Result<(), Fault> {
    let operation = parameters.input.operation;
    let mut command = Command {
        parameters,
        driver,
        maker: Maker::new(memory, driver),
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
    command.maker.memory.commit().at(|| operation.to_string())
}

struct Command<'a> {
    parameters: &'a Parameters,
    driver: &'a Driver,
    maker: Maker<'a>,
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
        Ok(self.maker.memory.read(address.range(size))?.ok_or(unreadable)?)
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
        self.maker.memory.write(field.name(), self.element_address(field, index), bytes.to_vec())
    }

    fn scribble(&mut self, what: &'static str, address: Address, size: u64) -> Result<(), Cause> {
        self.maker.memory.write(what, address, vec![SCRIBBLE; size as usize])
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
            let (profile, scratch) = (&self.driver.profile, self.address(AddressField::Scratch));
            warn_if_misaligned("scratchData", scratch, profile.properties.scratch_alignment);
            self.scribble("scratchData", scratch, profile.size_of_scratch(count))?;
        }
        Ok(count)
    }

    fn run_record(&mut self, index: u32, next_implicit: &mut Address) -> Result<(), Cause> {
        let input = &self.parameters.input;
        let bytes = self.read_element(AddressField::Infos, index)?;
        let record = Record { input, bytes: &bytes, arrays: Arrays::default() };
        let size = match input.placed_kind() {
            None => self.maker.size_only(record)?,
            Some(kind) => {
                let made = self.maker.make(record)?;
                self.place(index, kind, made, next_implicit)?
            }
        };
        self.write_element(AddressField::Sizes, index, &(size as u32).to_le_bytes())
    }

    /// Returns the size to report.
    fn place(
        &mut self,
        index: u32,
        kind: ObjectKind,
        made: Made,
        next_implicit: &mut Address,
    ) -> Result<u64, Cause> {
        let (input, profile, size) =
            (&self.parameters.input, &self.driver.profile, made.object.size());
        let (mut destination, room_start) =
            (*next_implicit, self.address(AddressField::ImplicitData));
        if input.mode == Mode::Explicit {
            let given = self.read_element(AddressField::Addresses, index)?;
            destination = Address(bytemuck::pod_read_unaligned(&given));
        }
        warn_if_misaligned("a destination", destination, profile.properties.alignment(kind));
        if input.mode == Mode::Implicit {
            let gap = if input.operation == Operation::Move { 0 } else { profile.gap };
            if made.failure != Some(Failure::Overlap) {
                *next_implicit = destination.offset(size + gap);
            }
            if made.failure == Some(Failure::Misalign) {
                destination = destination.offset(4);
                *next_implicit = next_implicit.offset(profile.properties.alignment(kind).into());
            }
            self.write_element(AddressField::Addresses, index, &destination.0.to_le_bytes())?;
        }
        self.maker.memory.write("the destination", destination, made.object.into_bytes())?;

        let promised = || profile.query(input);
        let overrun = match made.failure {
            Some(Failure::Oversize) => return Ok(size + (1 << 20)),
            Some(Failure::OverrunScratch) => {
                self.address(AddressField::Scratch).offset(promised().scratch())
            }
            Some(Failure::OverrunDestination) => {
                room_start.non_null().unwrap_or(destination).offset(promised().structure)
            }
            _ => return Ok(size),
        };
        self.scribble("an overrun that the settings ask for", overrun, 4).map(|()| size)
    }
}

fn warn_if_misaligned(what: &str, address: Address, alignment: u32) {
    if !address.is_aligned(alignment) {
        tell_once!(
            "warning: {what}, {address}, is not aligned to {alignment} bytes; a real GPU may fault"
        );
    }
}
