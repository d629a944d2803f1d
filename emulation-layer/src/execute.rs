//! Carries out one cluster command.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use cluster::records::{BottomLevelInfo, InstantiateInfo, TriangleInfo};
use cluster::{
    Address, AddressField, Arrays, Cluster, Mode, ObjectKind, Operation, Parameters, Problem,
    Record, Source, Template,
};
use gpu::tell_once;

use crate::fault::{At, Cause, Fault};
use crate::memory::Memory;
use crate::objects::Object;
use crate::settings::{FAIL_ABOVE_REFERENCES, FAIL_ON_CLUSTER, Sabotage};
use crate::sizes::{self, PROPERTIES};

/// What scratch memory holds after a command.
const SCRIBBLE: u8 = 0xcd;

pub fn execute(
    parameters: &Parameters,
    memory: Memory<'_>,
    sabotage: &Sabotage,
) -> Result<(), Fault> {
    let operation = parameters.input.operation;
    let mut command = Command {
        parameters,
        memory,
        sabotage,
        addresses: Default::default(),
        templates: HashMap::new(),
    };
    let count = command.start().at(|| operation.to_string())?;
    let mut next_implicit = command.address(AddressField::ImplicitData);
    for index in 0..count {
        command
            .run_record(index, &mut next_implicit)
            .at(|| format!("{operation}, record {index}"))?;
    }
    command.memory.commit().at(|| operation.to_string())
}

struct Command<'a> {
    parameters: &'a Parameters,
    memory: Memory<'a>,
    sabotage: &'a Sabotage,
    /// By [`AddressField`], after following those that are indirected.
    addresses: [Address; 6],
    templates: HashMap<Address, Template>,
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
        Ok(self.memory.read(address.range(size))?.ok_or(unreadable)?)
    }

    fn read_element(&mut self, field: AddressField, index: u32) -> Result<Vec<u8>, Cause> {
        self.read(
            field,
            index,
            self.element_address(field, index),
            self.parameters.element_size(field),
        )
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
            count = count
                .min(bytemuck::pod_read_unaligned(&self.read_element(AddressField::Count, 0)?));
        }
        if count > 0 {
            let scratch = self.address(AddressField::Scratch);
            warn_if_misaligned("scratchData", scratch, PROPERTIES.scratch_alignment);
            self.memory.write(
                "scratchData",
                scratch,
                vec![SCRIBBLE; sizes::of_scratch(count) as usize],
            )?;
        }
        Ok(count)
    }

    fn run_record(&mut self, index: u32, next_implicit: &mut Address) -> Result<(), Cause> {
        let input = &self.parameters.input;
        let bytes = self.read_element(AddressField::Infos, index)?;
        let record = Record { input, bytes: &bytes, arrays: Arrays::default() };
        let size = match input.placed_kind() {
            None => self.size_only(record)?,
            Some(kind) => {
                let object = self.make(record)?;
                let size = object.size();
                let destination = if input.mode == Mode::Explicit {
                    Address(bytemuck::pod_read_unaligned(
                        &self.read_element(AddressField::Addresses, index)?,
                    ))
                } else {
                    self.write_element(
                        AddressField::Addresses,
                        index,
                        &next_implicit.0.to_le_bytes(),
                    )?;
                    std::mem::replace(next_implicit, next_implicit.offset(size))
                };
                warn_if_misaligned("a destination", destination, PROPERTIES.alignment(kind));
                self.memory.write("the destination", destination, object.into_bytes())?;
                size
            }
        };
        self.write_element(AddressField::Sizes, index, &(size as u32).to_le_bytes())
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
        self.memory.write(field.name(), self.element_address(field, index), bytes.to_vec())
    }

    fn size_only(&mut self, record: Record<'_>) -> Result<u64, Cause> {
        Ok(match (record.input.operation, record.source_object()) {
            (Operation::Instantiate, Some((address, _))) => {
                let template = load_template(&mut self.templates, &mut self.memory, address)?;
                let (triangles, vertices) = (template.corners.len(), template.vertex_indices.len());
                sizes::of_triangles(ObjectKind::Cluster, triangles as u64, vertices as u64)
            }
            (operation, Some((address, kind))) => {
                let size = Object::load(&mut self.memory, address, kind)?.size();
                if operation == Operation::Move { size } else { 0 }
            }
            (Operation::BuildBottomLevel, _) => {
                sizes::of_bottom_level(record.info::<BottomLevelInfo>().reference_count.into())
            }
            _ => {
                let info: TriangleInfo = record.info();
                let kind = record.input.object_kind().unwrap_or(ObjectKind::Cluster);
                sizes::of_triangles(kind, info.triangle_count.into(), info.vertex_count.into())
            }
        })
    }

    fn make(&mut self, record: Record<'_>) -> Result<Object, Cause> {
        let operation = record.input.operation;
        let template = match (operation, record.source_object()) {
            (Operation::Instantiate, _) => {
                let address = record.info::<InstantiateInfo>().template;
                Some(load_template(&mut self.templates, &mut self.memory, address)?)
            }
            (_, Some((address, kind))) => return Object::load(&mut self.memory, address, kind),
            _ => None,
        };
        let arrays = gather(&mut self.memory, record, template)?;
        let record = Record { arrays: borrow(&arrays), ..record };
        let declared_vertices = || record.info::<TriangleInfo>().vertex_count;
        let (cluster, vertices) = match (operation, template) {
            (Operation::BuildBottomLevel, _) => return self.make_bottom_level(record),
            (Operation::BuildTemplate, _) => {
                return Ok(Object::of_template(&Template::decode(&record)?, declared_vertices()));
            }
            (_, Some(template)) => (template.instantiate(&record)?, 0),
            _ => (Cluster::decode(&record)?, declared_vertices()),
        };
        if self.sabotage.cluster == Some(cluster.id) {
            return Err(Cause::Planted {
                setting: FAIL_ON_CLUSTER.key,
                failure: self.sabotage.failure,
            });
        }
        Ok(Object::of_cluster(&cluster, vertices))
    }

    fn make_bottom_level(&mut self, record: Record<'_>) -> Result<Object, Cause> {
        let info: BottomLevelInfo = record.info();
        if self.sabotage.above_references.is_some_and(|limit| info.reference_count > limit) {
            return Err(Cause::Planted {
                setting: FAIL_ABOVE_REFERENCES.key,
                failure: self.sabotage.failure,
            });
        }
        let references: Vec<_> = record.references().collect();
        if references.len() < info.reference_count as usize {
            return Err(Problem::Null { field: Source::References.name() }.into());
        }
        for address in references.iter().filter_map(|address| address.non_null()) {
            Object::load(&mut self.memory, address, ObjectKind::Cluster)?;
        }
        Ok(Object::of_bottom_level(&references))
    }
}

fn load_template<'t>(
    known: &'t mut HashMap<Address, Template>,
    memory: &mut Memory<'_>,
    address: Address,
) -> Result<&'t Template, Cause> {
    Ok(match known.entry(address) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            entry.insert(Object::load(memory, address, ObjectKind::Template)?.template())
        }
    })
}

fn borrow(arrays: &Arrays<Vec<u8>>) -> Arrays<&[u8]> {
    Arrays(arrays.0.each_ref().map(Vec::as_slice))
}

/// Reads everything that a build of this record reads.
fn gather(
    memory: &mut Memory<'_>,
    record: Record<'_>,
    template: Option<&Template>,
) -> Result<Arrays<Vec<u8>>, Cause> {
    let mut arrays = Arrays::<Vec<u8>>::default();
    for source in Source::ALL {
        let has_triangles =
            matches!(record.input.operation, Operation::BuildCluster | Operation::BuildTemplate);
        if source == Source::MicromapIndices
            && has_triangles
            && record.info::<TriangleInfo>().micromap_array.is_null()
        {
            continue;
        }
        if let Some(array) =
            (Record { arrays: borrow(&arrays), ..record }).array(source, template)?
        {
            arrays[source] = memory.gather(&array)?;
            array.check_whole(source, &arrays[source])?;
        }
    }
    Ok(arrays)
}

fn warn_if_misaligned(what: &str, address: Address, alignment: u32) {
    if !address.is_aligned(alignment) {
        tell_once!(
            "warning: {what}, {address}, is not aligned to {alignment} bytes; a real GPU may fault"
        );
    }
}
