//! The size queries that a command may have been given its memory by.

use std::collections::HashMap;

use crate::check::{Finding, Rule};
use crate::objects::REMEMBERED_QUERIES;
use crate::record::{Input, Limits};
use crate::trace::{Device, SizeQuery};
use crate::vk::host::BuildSizes;

#[derive(Default)]
pub struct SizeQueries {
    answers: HashMap<Input, BuildSizes>,
}

/// What the driver asked for.
#[derive(Clone, Copy)]
pub struct RequiredSizes {
    pub sizes: BuildSizes,
    /// The query had just the command's input. Otherwise it had higher limits, and less may do.
    pub is_exact: bool,
}

/// Whether a query with the first limits also answers for the second.
fn covers(asked: &Limits, used: &Limits) -> bool {
    match (asked, used) {
        (Limits::Triangles(asked), Limits::Triangles(used)) => {
            let maxima = |it: &crate::vk::host::TriangleLimits| {
                [
                    it.max_geometry_index,
                    it.max_unique_geometries,
                    it.max_triangles,
                    it.max_vertices,
                    it.max_total_triangles,
                    it.max_total_vertices,
                ]
            };
            asked.vertex_format == used.vertex_format
                && asked.min_truncate_bits <= used.min_truncate_bits
                && maxima(asked).into_iter().zip(maxima(used)).all(|(asked, used)| asked >= used)
        }
        (Limits::BottomLevel(asked), Limits::BottomLevel(used)) => {
            asked.max_clusters >= used.max_clusters
                && asked.max_total_clusters >= used.max_total_clusters
        }
        (Limits::Move(asked), Limits::Move(used)) => {
            asked.no_overlap == used.no_overlap && asked.max_bytes >= used.max_bytes
        }
        _ => false,
    }
}

impl SizeQueries {
    pub fn add(&mut self, query: &SizeQuery, device: &Device) -> Vec<Finding> {
        let is_first = self.answers.is_empty();
        if !self.may_have_forgotten() {
            self.answers.insert(query.input, query.sizes);
        }
        let mut finding = Finding::feature_is_off(Rule::FeatureForQuery);
        finding.with_history(Some("the program made a size query".to_owned()));
        Vec::from_iter((is_first && !device.has_feature).then_some(finding))
    }

    fn may_have_forgotten(&self) -> bool {
        self.answers.len() >= REMEMBERED_QUERIES
    }

    /// The queries for the same operation, unless the trace may lack some.
    pub fn of_same_operation(&self, input: &Input) -> impl Iterator<Item = (&Input, &BuildSizes)> {
        self.answers.iter().filter(|(asked, _)| {
            !self.may_have_forgotten()
                && (asked.operation, asked.object_kind()) == (input.operation, input.object_kind())
        })
    }

    pub fn required_sizes(&self, input: &Input) -> Option<RequiredSizes> {
        if let Some(&sizes) = self.answers.get(input) {
            return Some(RequiredSizes { sizes, is_exact: true });
        }
        let covering = self.of_same_operation(input).filter(|(asked, _)| {
            asked.flags == input.flags
                && asked.max_count >= input.max_count
                && covers(&asked.limits, &input.limits)
        });
        let covering: Vec<_> = covering.collect();
        // Programs take their scratch size from a query in any mode. The other size depends on it.
        let in_same_mode = covering.iter().filter(|(asked, _)| asked.mode == input.mode);
        let sizes = BuildSizes {
            structure: in_same_mode.map(|(_, sizes)| sizes.structure).min().unwrap_or(0),
            update_scratch: covering.iter().map(|(_, sizes)| sizes.update_scratch).min()?,
            build_scratch: covering.iter().map(|(_, sizes)| sizes.build_scratch).min()?,
        };
        Some(RequiredSizes { sizes, is_exact: false })
    }
}
