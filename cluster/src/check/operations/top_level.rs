//! The checks on a TLAS and its instances.

use std::collections::HashSet;
use std::rc::Rc;

use super::meshes::{GEOMETRY_FLAGS, INSTANCES};
use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::ALLOW_DISABLE_MICROMAPS;
use crate::check::state::{BuildShape, GeometryShape, Lifetime, RecordFacts, TopLevelFacts};
use crate::check::synchronisation::Use;
use crate::identities::Address;
use crate::operations::{Instance, instance_array};
use crate::record::Record;
use crate::vk::ObjectKind;
use crate::vk::scene_structs::{BuildInfo, InstancesInfo, RangeInfo};

const REFERENCE: &str = "accelerationStructureReference";
const DATA: &str = "geometry.instances.data";

/// Bits of `VkGeometryInstanceFlagsKHR`.
const DISABLE_MICROMAPS: u32 = 0x20;
const INSTANCE_FLAGS: u32 = 0x3f;

impl<'a> CommandCheck<'a> {
    pub fn top_level(&mut self, record: &Record<'_>) -> RecordFacts {
        let flags = record.info::<BuildInfo>().flags;
        self.ordinary_build_flags(flags);
        let (info, range) = record.instances_info().unwrap_or_default();
        self.instance_array(record, &info, &range);
        let is_whole = record.check_instances();

        let mut seen = HashSet::new();
        let mut bottom_levels = Vec::new();
        let mut has_clusters = false;
        let mut inactive = Vec::new();
        for (index, instance) in record.instances().enumerate() {
            let address = instance.info().reference;
            if address.is_null() {
                inactive.push(index as u32);
                continue;
            }
            self.in_part(("instance", index), |check| {
                let Some(bottom_level) = check.instance(&instance) else { return };
                has_clusters |= matches!(bottom_level.facts, RecordFacts::Clusters(_));
                if seen.insert(address) && check.is_ready(bottom_level) {
                    bottom_levels.push(Rc::clone(bottom_level));
                }
            });
        }
        self.learnt.ray_tracing.has_met_scene |= !seen.is_empty();
        self.learnt.ray_tracing.has_met_clusters |= has_clusters;

        let instances = GeometryShape {
            kind: info.kind,
            flags: info.flags,
            primitive_count: range.count,
            inactive: is_whole.is_ok().then_some(inactive),
            ..GeometryShape::default()
        };
        self.decodes(is_whole);
        let shape = self.build_or_update(record, BuildShape { flags, geometries: vec![instances] });
        RecordFacts::TopLevel(Rc::new(TopLevelFacts { shape, bottom_levels, has_clusters }))
    }

    fn instance_array(&mut self, record: &Record<'_>, info: &InstancesInfo, range: &RangeInfo) {
        if info.kind != INSTANCES {
            self.flag(Rule::TopLevelGeometry, "geometryType", info.kind, "INSTANCES");
        }
        if let Some(finding) = self.known_bits("flags", info.flags, GEOMETRY_FLAGS) {
            finding.about("flags of the geometry");
        }
        if range.count == 0 {
            return;
        }
        if let Some(limits) = self.context.limits {
            let limit = ("maxInstanceCount", limits.max_instances);
            self.at_most(Rule::InstanceCount, ("primitiveCount", range.count), limit);
        }
        self.input_usage(DATA, info.data);
        self.multiple(Rule::InstanceOffset, ("primitiveOffset", range.offset.into()), 16);
        let array = instance_array(info, range);
        let size = u64::from(range.count) * u64::from(array.stride);
        self.footprint.add(Use::Inputs, array.base.range(size));
        if !info.has_pointers {
            self.aligned(Rule::InstanceDataAlignment, DATA, info.data, 16);
            return;
        }
        self.aligned(Rule::PointerArrayAlignment, DATA, info.data, 8);
        let mut piece = record.pieces();
        let [_, pointers] = [piece(), piece()];
        let pointers = pointers.as_chunks().0.iter().map(|&it| Address(u64::from_le_bytes(it)));
        self.footprint
            .extend(Use::Inputs, pointers.clone().map(|it| it.range(size_of::<Instance>() as u64)));
        if let Some((index, pointer)) = pointers.enumerate().find(|it| !it.1.is_aligned(16))
            && let Some(finding) = self.aligned(Rule::PointedInstanceAlignment, DATA, pointer, 16)
        {
            finding.about(format!("the pointer to instance {index}"));
        }
    }

    /// Gives the BLAS of an active instance.
    fn instance(&mut self, instance: &Instance) -> Option<&'a Rc<Lifetime>> {
        let info = instance.info();
        self.instance_transform(&instance.transform());
        self.known_bits("flags", info.flags, INSTANCE_FLAGS);
        let before = self.findings.len();
        let named = (info.reference, ObjectKind::BottomLevel);
        let object = self.object(Some(Rule::InvalidInstance), (REFERENCE, None), named);
        for finding in &mut self.findings[before..] {
            finding.about("the BLAS");
        }
        let bottom_level = &object?.payload;
        if info.flags & DISABLE_MICROMAPS != 0
            && bottom_level.facts.shape().is_some_and(|it| it.flags & ALLOW_DISABLE_MICROMAPS == 0)
        {
            let allowed =
                "without DISABLE_OPACITY_MICROMAPS, which the build of its BLAS did not allow";
            self.flag(Rule::DisabledMicromaps, "flags", format!("{:#x}", info.flags), allowed)
                .with_history(Some(bottom_level.milestones.get().describe()));
        }
        Some(bottom_level)
    }

    /// Says whether a BLAS is finished and whole, and flags it otherwise.
    fn is_ready(&mut self, bottom_level: &Lifetime) -> bool {
        let milestones = bottom_level.milestones.get();
        if self.learnt.call.commands.contains(&milestones.id.command) {
            let allowed = "built by an earlier call, with a barrier after it";
            self.flag(Rule::BuiltInSameCall, REFERENCE, "built by the same call", allowed)
                .about("the BLAS")
                .with_history(Some(milestones.describe()));
        }
        let Some(cluster) = bottom_level.stale_cluster() else { return true };
        self.flag_stale_bottom_level(REFERENCE, bottom_level, cluster).about("the BLAS");
        false
    }
}
