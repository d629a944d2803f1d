//! The C for a command of the extension.

use std::io::{self, Write};
use std::rc::Rc;

use cluster::host::CommandsInfo;
use cluster::layout::Struct;
use cluster::{Address, AddressField, Parameters};

use super::addresses::{self, HostAddresses};
use super::step::{ExportedObject, Memory, Step, distinct};
use super::syntax::{self, block, members, structure_type};
use crate::memory::ReplayedRecord;
use crate::memory::relocated::arena::{ArenaImage, ArenaPlan};
use crate::memory::relocated::{self, Inputs};
use crate::operations::ClusterOperation;

/// Up to this many records stand in the source, where they can be read and changed.
const RECORDS_IN_SOURCE: usize = 16;

/// The declarations of `limits` and `info`.
fn host_structs(parameters: &Parameters) -> [String; 2] {
    let (limits, input) = syntax::input(&parameters.input);
    let mut info = vec![structure_type(CommandsInfo::LAYOUT), format!(".input = {input}")];
    let given = parameters.info;
    for field in AddressField::ALL.into_iter().filter(|&it| !parameters.address(it).is_null()) {
        let name = field.name();
        let address = syntax::address(parameters.address(field));
        let stride = match field {
            AddressField::Addresses => Some(given.addresses_stride),
            AddressField::Sizes => Some(given.sizes_stride),
            AddressField::Infos => Some(given.infos_stride),
            AddressField::ImplicitData | AddressField::Scratch | AddressField::Count => None,
        };
        info.push(match stride {
            Some(stride) => format!(".{name} = {{.deviceAddress = {address}, .stride = {stride}}}"),
            None => format!(".{name} = {address}"),
        });
    }
    info.extend(members(
        CommandsInfo::LAYOUT,
        &CommandsInfo { resolution_flags: given.resolution_flags, ..Default::default() }.to_bytes(),
    ));
    [limits, format!("{} info = {};", CommandsInfo::LAYOUT.name, block(&info))]
}

/// The memory that a record's object depends on, apart from its own.
fn uses(record: &ReplayedRecord<'_, ExportedObject>) -> Rc<[Rc<Memory>]> {
    let parts = record
        .uses
        .iter()
        .copied()
        .chain(record.micromaps)
        .flat_map(|it| it.memory.iter().chain(&*it.uses));
    distinct(parts.chain(record.source.iter().flat_map(|it| &*it.uses)))
}

impl<W: Write> Step<'_, W> {
    pub(super) fn clusters(&mut self, operation: ClusterOperation) -> io::Result<()> {
        let command = self.command;
        let history = self.history;
        let mut records: Vec<_> = (0..command.len())
            .filter_map(|it| ReplayedRecord::new(operation, command, it, history))
            .collect();
        if records.len() < command.len() {
            self.omit(None, "in part, as some records depend on a gap");
        }
        for address in records.iter_mut().flat_map(ReplayedRecord::missing_objects) {
            *address = self.layout.missing_object(command.header.device, *address);
        }
        let mut plan = ArenaPlan::default();
        let Ok(inputs) = Inputs::new(&records, &mut plan) else {
            self.omit(None, "as its arrays are spread over more than 4 GiB");
            return Ok(());
        };
        let HostAddresses { parameters, stored_count, mistakes } =
            HostAddresses::new(command, records.len(), self.layout);
        if records.is_empty() && command.header.stored_count.is_none() && mistakes.is_empty() {
            self.omit(None, "as it has no records");
            return Ok(());
        }
        let mut image = ArenaImage { address: syntax::INPUT, bytes: vec![0; plan.size() as usize] };
        let bytes: Vec<_> = (0..records.len())
            .map(|index| {
                let mut bytes = Vec::new();
                inputs.place(&records, index, &mut image, &mut bytes);
                bytes
            })
            .collect();
        let layout = parameters.input.operation.record_layout();

        let mut arguments = vec![".info = &info".to_owned(), format!(".count = {}", records.len())];
        if (1..=RECORDS_IN_SOURCE).contains(&records.len()) {
            let each: Vec<_> = bytes.iter().map(|it| block(&members(layout, it))).collect();
            self.statements.push(format!(
                "static const {} records[] = {};",
                layout.name,
                block(&each)
            ));
            arguments.push(".records = records".to_owned());
        } else {
            arguments.push(format!(".records_in_file = {}", self.data.add(&bytes.concat())?));
        }
        arguments.push(format!(".inputs = {}", self.data.add(&image.bytes)?));
        if !parameters.address(AddressField::Count).is_null() {
            arguments.push(format!(".stored_count = {stored_count}"));
        }
        if inputs.ends_short {
            arguments.push(".inputs_end_short = true".to_owned());
        }
        if command.header.carried {
            arguments.push(".is_carried = true".to_owned());
        }
        arguments.extend(mistakes);
        let positions = records.iter().map(|record| record.position);
        let destinations = addresses::destinations(command, positions, self.layout);
        arguments.extend(self.destination_arguments(&destinations)?);

        let overlaps = relocated::overlaps(command, &records, |_, _| true);
        for (record, onto) in records.iter().zip(&overlaps) {
            let made = self.make(record.position);
            // Only the running program knows whether the object fits where the other one is.
            let other = onto.and_then(|onto| records[onto].source?.memory.clone());
            made.uses = uses(record).iter().cloned().chain(other).collect();
        }
        if overlaps.iter().any(Option::is_some) {
            let indices: Vec<_> =
                overlaps.iter().map(|it| it.map_or(u32::MAX, |onto| onto as u32)).collect();
            arguments.push(format!(".onto = {}", self.data.add(bytemuck::cast_slice(&indices))?));
        }
        self.statements.extend(host_structs(&parameters));
        self.statements.push(format!("run_clusters((ClusterCommand){});", block(&arguments)));
        Ok(())
    }

    fn destination_arguments(&mut self, destinations: &[Address]) -> io::Result<Vec<String>> {
        let kind = self.command.header.parameters.input.placed_kind();
        let Some(kind) = kind.filter(|_| !destinations.is_empty()) else { return Ok(Vec::new()) };
        let list = if destinations.len() <= RECORDS_IN_SOURCE {
            let each: Vec<_> = destinations.iter().copied().map(syntax::address).collect();
            format!(".destinations = (const VkDeviceAddress[]){}", block(&each))
        } else {
            format!(".destinations_in_file = {}", self.data.add_addresses(destinations)?)
        };
        Ok(vec![list, format!(".type = {} /* {kind} */", kind as u32)])
    }
}
