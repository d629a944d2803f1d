//! The pipelines that allow clusters, and whether any of them needed to.

use crate::check::{Finding, Rule};
use crate::identities::PipelineId;
use crate::trace::{Device, Pipeline};

pub const ALLOW_CLUSTERS: &str = "allowClusterAccelerationStructure";

#[derive(Default)]
pub struct RayTracing {
    /// The pipelines that allow clusters.
    allowing: Vec<PipelineId>,
    /// Whether any TLAS has had a cluster BLAS.
    pub has_met_clusters: bool,
    /// Whether a TLAS has been built, so that it is known what the program traces.
    pub has_met_scene: bool,
    /// The count of changes to objects when the live TLAS were last looked through.
    pub searched_at: u64,
}

impl RayTracing {
    pub fn add_pipeline(&mut self, pipeline: &Pipeline, device: &Device) -> Vec<Finding> {
        if pipeline.allows_clusters == Some(true) && !pipeline.is_library {
            self.allowing.push(pipeline.id);
        }
        let mut finding = Finding::feature_is_off(Rule::FeatureForPipeline);
        finding.with_history(Some(format!("pipeline {} has the struct for clusters", pipeline.id)));
        finding.warning_if(pipeline.allows_clusters == Some(false));
        Vec::from_iter(
            (pipeline.allows_clusters.is_some() && !device.has_feature).then_some(finding),
        )
    }

    pub fn advice(&self, device: &Device) -> Vec<Finding> {
        let is_needless =
            self.has_met_scene && !self.has_met_clusters && device.uncaptured_extensions.is_empty();
        let advise = |pipeline: &PipelineId| {
            let mut finding = Finding::new(
                Rule::NeedlessClusters,
                ALLOW_CLUSTERS,
                "set",
                "clear, as allowing clusters may slow every ray",
            );
            finding.about(format!("{ALLOW_CLUSTERS} of pipeline {pipeline}"));
            finding.with_history(Some("no TLAS in the trace has a cluster BLAS".to_owned()));
            finding
        };
        self.allowing.iter().filter(|_| is_needless).map(advise).collect()
    }
}
