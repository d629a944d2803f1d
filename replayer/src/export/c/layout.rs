//! The C that makes the program's own buffers again. Only the running program knows whether it can keep them.

use std::collections::HashMap;
use std::rc::Rc;

use cluster::check::{Checker, Severity};
use cluster::host::{BuildSizes, InputInfo};
use cluster::layout::Struct;
use cluster::{Address, AddressRange, DeviceId, Event, Input, ObjectKind};
use traces::Trace;

use super::syntax::{self, block};
use crate::memory::kept::{Layout, Plan, RegionId, Spot};

pub struct ExportedLayout {
    pub kept: Layout,
    /// Whether the checker finds an error. It is asked only about a trace with carried records.
    pub has_input_errors: bool,
    /// The number in the C program of each region that a command has needed, until it is closed.
    numbers: HashMap<RegionId, usize>,
    free_numbers: Vec<usize>,
    /// What `main` has to do before the next step.
    pub statements: Vec<String>,
}

impl ExportedLayout {
    /// Leaves the trace at its start.
    pub fn new(trace: &mut Trace) -> Result<Self, traces::Error> {
        Ok(Self {
            has_input_errors: trace.summary().carried_records > 0 && has_input_errors(trace)?,
            kept: Layout::new(Rc::new(Plan::new(trace)?)),
            numbers: HashMap::new(),
            free_numbers: Vec::new(),
            statements: Vec::new(),
        })
    }

    pub fn observe(&mut self, event: &Event) {
        if let Some(region) = self.kept.observe(event) {
            self.update(region);
        }
    }

    fn update(&mut self, region: RegionId) {
        let Some(&number) = self.numbers.get(&region) else { return };
        let Some(buffers) = self.kept.live_buffers(region) else {
            self.statements.push(format!("close_region({number});"));
            self.numbers.remove(&region);
            self.free_numbers.push(number);
            return;
        };
        let parts =
            buffers.values().flatten().map(|part| format!("{{{}, {}}}", part.start, part.end));
        let parts: Vec<_> = parts.collect();
        self.statements.push(match parts.len() {
            0 => format!("back_region({number}, 0, NULL);"),
            count => format!("back_region({number}, {count}, (Part[]){{{}}});", parts.join(", ")),
        });
    }

    fn stand_in(&mut self, Spot { region, offset }: Spot) -> Option<Address> {
        if !self.numbers.contains_key(&region) {
            let number = self.free_numbers.pop().unwrap_or(self.numbers.len());
            self.numbers.insert(region, number);
            let planned = self.kept.plan().region(region);
            self.statements.push(format!(
                "open_region({number}, {}, {}, {});",
                planned.range.start, planned.range.size, planned.is_sparse
            ));
            self.update(region);
        }
        syntax::region(*self.numbers.get(&region)?, offset)
    }

    /// What stands for a captured address. A wild one stands for itself.
    pub fn place(&mut self, device: DeviceId, address: Address) -> Address {
        self.kept.locate(device, address).and_then(|spot| self.stand_in(spot)).unwrap_or(address)
    }

    /// As [`place`](Self::place), for an address at which a record finds no object.
    pub fn missing_object(&mut self, device: DeviceId, address: Address) -> Address {
        let spot = self.kept.locate_missing_object(device, address);
        spot.and_then(|spot| self.stand_in(spot)).unwrap_or(address)
    }

    /// The parts of a captured range that lie in open regions, each as a stand-in and a size.
    pub fn parts_of(&self, device: DeviceId, range: AddressRange) -> Vec<AddressRange> {
        let part = |(&id, &number): (&RegionId, &usize)| {
            let offsets = self.kept.plan().region(id).offsets_of(device, range)?;
            Some(syntax::region(number, offsets.start)?.range(offsets.end - offsets.start))
        };
        let mut parts: Vec<_> = self.numbers.iter().filter_map(part).collect();
        // The regions have no order, and the source should be the same on every run.
        parts.sort_unstable();
        parts
    }

    /// The statements that decide whether the layout is kept.
    pub fn choice(&self) -> Vec<String> {
        let plan = self.kept.plan();
        let mut statements: Vec<_> = plan.used_queries().map(size_comparison).collect();
        // The queries have no order, and the source should be the same on every run.
        statements.sort_unstable();

        let device = plan.devices.first().cloned().unwrap_or_default();
        let alignment = |kind: ObjectKind| {
            let is_placed = plan.inputs.iter().any(|input| input.placed_kind() == Some(kind));
            if is_placed { device.properties.alignment(kind) } else { 0 }
        };
        let captured = [
            format!(".vendor = {:#x}", device.vendor_id),
            format!(".device = {:#x}", device.device_id),
            format!(".driver_version = {:#x}", device.driver_version),
            format!(".scratch_alignment = {}", device.properties.scratch_alignment),
            format!(".cluster_alignment = {}", alignment(ObjectKind::Cluster)),
            format!(".template_alignment = {}", alignment(ObjectKind::Template)),
            format!(".bottom_level_alignment = {}", alignment(ObjectKind::BottomLevel)),
            format!(".has_sparse_buffers = {}", plan.regions.iter().any(|it| it.is_sparse)),
            format!(".has_size_queries = {}", plan.used_queries().next().is_some()),
            format!(".lacks_buffers = {}", plan.lacks_buffers),
        ];
        statements.push(format!("choose_layout((CapturedDevice){});", block(&captured)));
        statements
    }
}

fn has_input_errors(trace: &mut Trace) -> Result<bool, traces::Error> {
    let mut checker = Checker::default();
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        if checker
            .observe_in_context(&event, trace.context())
            .iter()
            .any(|finding| finding.severity == Severity::Error)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

fn size_comparison((input, sizes): (&Input, &BuildSizes)) -> String {
    let (limits, input) = syntax::input(input);
    let comparison = format!(
        "compare_sizes(({}){input}, {}u, {}u);",
        InputInfo::LAYOUT.name,
        sizes.structure,
        sizes.scratch()
    );
    format!("{{\n    {}\n}}", format!("{limits}\n{comparison}").replace('\n', "\n    "))
}
