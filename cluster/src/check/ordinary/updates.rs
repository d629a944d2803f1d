//! The rules on updating an ordinary BLAS or a TLAS.

use std::fmt::Display;
use std::rc::Rc;

use super::MemoryRules;
use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::ALLOW_UPDATE;
use crate::check::state::{BuildShape, GeometryShape, Lifetime, Role};
use crate::check::unjudged::Unjudged;
use crate::operations::TRIANGLES;
use crate::record::{Operation, Problem, Record};
use crate::vk::ObjectKind;
use crate::vk::scene_structs::BuildInfo;

const SOURCE: &str = "srcAccelerationStructure";

/// A `VkBuildAccelerationStructureModeKHR`.
const UPDATE: u32 = 1;
/// A `VkAccelerationStructureTypeKHR`.
const GENERIC: u32 = 2;

impl<'a> CommandCheck<'a> {
    /// Checks all but the geometry of a BLAS or TLAS. Gives the shape that later updates have to keep.
    pub fn build_or_update(&mut self, record: &Record<'_>, shape: BuildShape) -> Rc<BuildShape> {
        let is_nv = self.input.operation == Operation::BuildMeshesNv;
        let info = if is_nv { BuildInfo::default() } else { record.info() };
        if info.mode > UPDATE {
            self.flag(Rule::BuildMode, "mode", info.mode, "BUILD or UPDATE");
        }
        if info.level == GENERIC {
            self.flag(Rule::GenericBuild, "type", "GENERIC", "TOP_LEVEL or BOTTOM_LEVEL");
        }
        let has_source = self.build_context().is_some_and(|it| it.update_source.is_some());
        let is_update = has_source || info.mode == UPDATE;
        let rules = if is_update { MemoryRules::UPDATE } else { MemoryRules::BUILD };
        self.build_memory(rules, info.scratch);
        if !is_update || self.command.header.carried {
            return Rc::new(shape);
        }
        let source = if has_source { self.update_source() } else { self.presumed_source() };
        let Some((source, built)) = source.and_then(|it| Some((it, it.facts.shape()?))) else {
            return Rc::new(shape);
        };

        // Where the source is only presumed, it is certain only if there is no other.
        let is_only_top_level = self.input.object_kind() == Some(ObjectKind::TopLevel)
            && self.known.lifetimes.top_levels.len() == 1;
        let is_certain = has_source || !self.is_partial && is_only_top_level;
        let first = self.findings.len();
        self.keeps_shape(built, &shape);
        for finding in &mut self.findings[first..] {
            finding.warning_if(!is_certain).with_history(Some(source.milestones.get().describe()));
        }
        Rc::clone(built)
    }

    fn update_source(&mut self) -> Option<&'a Lifetime> {
        let context = self.build_context()?;
        let address = context.update_source?;
        let kind = self.input.object_kind()?;
        // Structures whose buffers have no address cannot be told apart.
        if address.is_null() && self.own_address().is_null() {
            return None;
        }
        if address != self.own_address() && !address.is_null() {
            self.add_region(context.source.unwrap_or(address.range(1)), Role::Source, false);
        }
        match self.known.lifetimes.history.resolve(self.command.header.device, address, kind) {
            Err(Problem::WrongKind { found, .. }) => {
                self.flag(Rule::UpdateLevel, SOURCE, format!("a {found}"), format!("a {kind}"));
                None
            }
            // An excerpt does not say what became of a source that is gone, and copies of a TLAS are not captured.
            Err(_) if !address.is_null() && (self.is_partial || kind == ObjectKind::TopLevel) => {
                self.cannot_judge(Unjudged::UpdateSource);
                None
            }
            _ => {
                let rule = Some(Rule::UpdateWithoutSource);
                Some(&self.object(rule, (SOURCE, None), (address, kind))?.payload)
            }
        }
    }

    /// Most updates are in place.
    fn presumed_source(&mut self) -> Option<&'a Lifetime> {
        self.cannot_judge(Unjudged::UpdateSource);
        let device = self.command.header.device;
        let history = &self.known.lifetimes.history;
        Some(&history.resolve(device, self.own_address(), self.input.object_kind()?).ok()?.payload)
    }

    /// Says whether the value is kept.
    fn keeps<T: PartialEq + Display>(
        &mut self,
        rule: Rule,
        field: &'static str,
        [built, updated]: [T; 2],
    ) -> bool {
        if built != updated {
            self.flag(rule, field, &updated, format!("{built}, as in the build that is updated"));
        }
        built == updated
    }

    fn keeps_shape(&mut self, built: &BuildShape, updated: &BuildShape) {
        if built.flags & ALLOW_UPDATE == 0 {
            let found = format!("built with the flags {:#x}", built.flags);
            self.flag(Rule::UpdateNotAllowed, SOURCE, found, "built with ALLOW_UPDATE");
        } else {
            let flags = [built, updated].map(|it| format!("{:#x}", it.flags));
            self.keeps(Rule::UpdateFlags, "flags", flags);
        }
        let counts = [built, updated].map(|it| it.geometries.len());
        if !self.keeps(Rule::UpdateGeometryCount, "geometryCount", counts) {
            return;
        }
        for (index, pair) in built.geometries.iter().zip(&updated.geometries).enumerate() {
            self.in_part(("geometry", index), |check| check.keeps_geometry(pair.into()));
        }
    }

    fn keeps_geometry(&mut self, both: [&GeometryShape; 2]) {
        let [built, updated] = both;
        if !self.keeps(Rule::UpdateGeometryType, "geometryType", both.map(|it| it.kind)) {
            return;
        }
        self.keeps(Rule::UpdateGeometryFlags, "flags", both.map(|it| it.flags));
        self.keeps(Rule::UpdateVertexFormat, "vertexFormat", both.map(|it| it.vertex_format));
        self.keeps(Rule::UpdateMaxVertex, "maxVertex", both.map(|it| it.max_vertex));
        let rule = if built.has_transform {
            Rule::UpdateDropsTransform
        } else {
            Rule::UpdateAddsTransform
        };
        let transforms = both.map(|it| if it.has_transform { "an address" } else { "null" });
        self.keeps(rule, "transformData", transforms);
        let keeps_type =
            self.keeps(Rule::UpdateIndexType, "indexType", both.map(|it| it.index_type));
        let counts = both.map(|it| it.primitive_count);
        if !self.keeps(Rule::UpdatePrimitiveCount, "primitiveCount", counts) || !keeps_type {
            return;
        }
        if let [Some(before), Some(after)] = both.map(|it| it.hash_of_indices)
            && before != after
        {
            self.flag(
                Rule::UpdateIndices,
                "indexData",
                "changed",
                "as in the build that is updated",
            )
            .about("the content of indexData");
        }
        let (Some(before), Some(after)) = (&built.inactive, &updated.inactive) else { return };
        let (field, primitive) = match built.kind {
            TRIANGLES => ("vertexData", "triangle"),
            _ => ("accelerationStructureReference", "instance"),
        };
        for (rule, [these, those], [now, then]) in [
            (Rule::UpdateActivates, [before, after], ["active", "inactive"]),
            (Rule::UpdateDeactivates, [after, before], ["inactive", "active"]),
        ] {
            if let Some(number) = these.iter().find(|it| those.binary_search(it).is_err()) {
                self.flag(rule, field, now, format!("{then}, as in the build that is updated"))
                    .about(format!("{primitive} {number}"));
            }
        }
    }
}
