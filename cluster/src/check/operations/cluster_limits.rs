//! The checks that CLAS, templates and instantiations share: the declared limits, and finite positions.

use crate::check::command_check::CommandCheck;
use crate::check::state::{ClusterCounts, Likeness};
use crate::check::{Finding, Rule};
use crate::record::{Limits, Record, Source, Strided};
use crate::vk::Mode;
use crate::vk::host::TriangleLimits;

impl CommandCheck<'_> {
    pub fn declared(&self) -> TriangleLimits {
        match self.input.limits {
            Limits::Triangles(limits) => limits,
            _ => TriangleLimits::default(),
        }
    }

    /// Says whether all positions are finite, and if so notes how wide the cluster is.
    pub fn finite(&mut self, record: &Record<'_>, array: &Strided) -> bool {
        if let Some([low, high]) = record.finite_bounds(array) {
            let width = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f32::max);
            self.widths.extend(self.position.map(|position| (width, position)));
            return true;
        }
        let not_finite =
            record.positions(array).filter(|(_, it)| !it.iter().all(|value| value.is_finite()));
        // NaN in x makes a triangle inactive, which is valid. So any other vertex is reported first.
        let bad = not_finite.min_by_key(|(_, [x, ..])| x.is_nan());
        if let Some((index, position)) = bad {
            self.flag(Rule::NotFinite, Source::Vertices.name(), format!("{position:?}"), "finite")
                .about(format!("vertex {index}"))
                .warning_if(position[0].is_nan());
        }
        false
    }

    /// Gives the finding if the index is above the device's limit or the declared one.
    pub fn highest_geometry(
        &mut self,
        rule: Rule,
        field: &'static str,
        highest: u32,
    ) -> Option<&mut Finding> {
        let limit = self.known.device.properties.max_geometry_index;
        let declared = self.declared().max_geometry_index;
        let finding = if highest > limit || highest == limit && highest <= declared {
            self.flag(rule, field, highest, format!("below maxClusterGeometryIndex, {limit}"))
                .warning_if(highest == limit)
        } else {
            self.at_most(
                Rule::DeclaredLimit,
                (field, highest),
                ("maxGeometryIndexValue", declared),
            )?
        };
        Some(finding.about("the highest geometry index"))
    }

    /// `fields` are the members that the triangles, vertices and geometries come from.
    pub fn within_declared(&mut self, counts: &ClusterCounts, fields: [&'static str; 3]) {
        let declared = self.declared();
        let limits = [
            ("triangles", counts.triangles, ("maxClusterTriangleCount", declared.max_triangles)),
            (
                "vertices",
                counts.declared_vertices,
                ("maxClusterVertexCount", declared.max_vertices),
            ),
            (
                "different geometry indices",
                counts.geometries,
                ("maxClusterUniqueGeometryCount", declared.max_unique_geometries.max(1)),
            ),
        ];
        for (field, (what, amount, limit)) in fields.into_iter().zip(limits) {
            if let Some(finding) = self.at_most(Rule::DeclaredLimit, (field, amount), limit) {
                finding.about(format!("the number of {what}"));
            }
        }
        self.likeness = Some(Likeness::new(self.input, [counts.triangles, counts.vertices]));
        self.totals.triangles += u64::from(counts.triangles);
        self.totals.declared_vertices += u64::from(counts.declared_vertices.max(counts.vertices));
        self.totals.vertices += u64::from(counts.vertices);
    }

    pub fn triangle_totals(&mut self) {
        self.oversized_clusters();
        let totals = self.totals;
        // Nothing is placed by the totals when only sizes are computed.
        let declared = self.declared();
        let is_sizing = self.input.mode == Mode::ComputeSizes;
        let limits = [
            (
                "maxTotalTriangleCount",
                declared.max_total_triangles,
                totals.triangles,
                totals.triangles,
            ),
            (
                "maxTotalVertexCount",
                declared.max_total_vertices,
                totals.declared_vertices,
                totals.vertices,
            ),
        ];
        for (field, limit, total, at_least) in limits {
            if total > limit.into() {
                self.flag(
                    Rule::DeclaredLimit,
                    field,
                    limit,
                    format!("at least the records' total, {total}"),
                )
                .warning_if(limit == 0 || is_sizing || at_least <= limit.into());
            }
        }
    }
}
