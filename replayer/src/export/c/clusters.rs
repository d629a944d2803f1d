//! The C for a command of the extension.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::rc::Rc;

use cluster::host::{CommandsInfo, InputInfo};
use cluster::layout::Struct;
use cluster::{AddressField, Limits, Operation, Parameters};

use super::syntax::{self, block, members, structure_type};
use super::{Made, Memory, Step};
use crate::relocation::arena::{Image, Plan};
use crate::relocation::{self, Inputs, Replayed};

/// Up to this many records stand in the source, where they can be read and changed.
const RECORDS_IN_SOURCE: usize = 16;

/// The declarations of `limits` and `info`.
fn host_structs(parameters: &Parameters) -> [String; 2] {
    let [(_, input), (layout, limits)] = parameters.input.structs();
    let limits = [vec![structure_type(layout)], members(layout, &limits)].concat();
    let pointer = match parameters.input.limits {
        Limits::Move(_) => "pMoveObjects",
        Limits::BottomLevel(_) => "pClustersBottomLevel",
        _ => "pTriangleClusters",
    };
    let input = [
        vec![structure_type(InputInfo::LAYOUT)],
        members(InputInfo::LAYOUT, &input),
        vec![format!(".opInput.{pointer} = &limits")],
    ];
    let mut info =
        vec![structure_type(CommandsInfo::LAYOUT), format!(".input = {}", block(&input.concat()))];
    let given = parameters.info;
    let strides = [
        (AddressField::Addresses, given.addresses_stride),
        (AddressField::Sizes, given.sizes_stride),
        (AddressField::Infos, given.infos_stride),
    ];
    for (field, stride) in strides.into_iter().filter(|it| !parameters.address(it.0).is_null()) {
        info.push(format!(
            ".{} = {{.deviceAddress = ALLOCATED, .stride = {stride}}}",
            field.name()
        ));
    }
    for field in [AddressField::ImplicitData, AddressField::Count] {
        info.extend(
            parameters.address(field).non_null().map(|_| format!(".{} = ALLOCATED", field.name())),
        );
    }
    info.extend(members(
        CommandsInfo::LAYOUT,
        &CommandsInfo { resolution_flags: given.resolution_flags, ..Default::default() }.to_bytes(),
    ));
    [
        format!("{} limits = {};", layout.name, block(&limits)),
        format!("{} info = {};", CommandsInfo::LAYOUT.name, block(&info)),
    ]
}

/// The memory that a record's object depends on, apart from its own.
fn uses(record: &Replayed<'_, Made>) -> Rc<[Rc<Memory>]> {
    let parts = record
        .uses
        .iter()
        .copied()
        .chain(record.micromaps)
        .flat_map(|it| it.memory.iter().chain(&*it.uses));
    let all = parts.chain(record.source.iter().flat_map(|it| &*it.uses));
    all.map(|it| (it.step, Rc::clone(it))).collect::<BTreeMap<_, _>>().into_values().collect()
}

impl<W: Write> Step<'_, W> {
    pub(super) fn clusters(&mut self) -> io::Result<()> {
        let (command, history) = (self.command, self.history);
        let records: Vec<_> =
            (0..command.len()).filter_map(|it| Replayed::new(command, it, history)).collect();
        if records.len() < command.len() {
            self.omit(None, "in part, as some records depend on a gap");
        }
        let mut plan = Plan::default();
        let Ok(inputs) = Inputs::new(&records, &mut plan) else {
            self.omit(None, "as its arrays are spread over more than 4 GiB");
            return Ok(());
        };
        if records.is_empty() && command.header.stored_count.is_none() {
            self.omit(None, "as it has no records");
            return Ok(());
        }
        let mut image = Image { address: syntax::INPUT, bytes: vec![0; plan.size() as usize] };
        let bytes: Vec<_> =
            (0..records.len()).map(|index| inputs.place(&records, index, &mut image)).collect();
        let (parameters, count) = relocation::parameters(command, records.len());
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
        arguments.extend(
            parameters
                .address(AddressField::Count)
                .non_null()
                .map(|_| format!(".stored_count = {count}")),
        );

        let overlaps = relocation::overlaps(command, &records, |_, _| true);
        for (index, (record, onto)) in records.iter().zip(&overlaps).enumerate() {
            let made = self.make(record.position, index);
            // Only the running program knows whether the object fits where the other one is.
            let other = onto.and_then(|onto| records[onto].source?.memory.clone());
            made.uses = uses(record).iter().cloned().chain(other).collect();
        }
        if parameters.input.operation == Operation::Move && overlaps.iter().any(Option::is_some) {
            let indices: Vec<_> =
                overlaps.iter().map(|it| it.map_or(u32::MAX, |onto| onto as u32)).collect();
            arguments.push(format!(".onto = {}", self.data.add(bytemuck::cast_slice(&indices))?));
        }
        self.statements.extend(host_structs(&parameters));
        self.statements.push(format!("run_clusters((ClusterCommand){});", block(&arguments)));
        Ok(())
    }
}
