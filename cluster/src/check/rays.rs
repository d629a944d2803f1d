//! The checks on pipelines and the calls that trace rays. A trace does not say which TLAS a shader
//! used, so a fault is certain only when every live TLAS has it.

use super::lives::Origin;
use super::scene::spoiler;
use super::{Finding, Review, Rule};
use crate::scene::structs::TraceInfo;
use crate::{Device, Pipeline, PipelineId, Record};

const ALLOW: &str = "allowClusterAccelerationStructure";

#[derive(Default)]
pub struct Rays {
    /// The pipelines that allow clusters.
    allowing: Vec<PipelineId>,
    /// Whether any TLAS has had a cluster BLAS.
    pub has_met_clusters: bool,
    /// The count of disturbances when the live TLAS were last looked through.
    searched_at: u64,
}

impl Rays {
    pub fn add_pipeline(&mut self, pipeline: &Pipeline, device: &Device) -> Vec<Finding> {
        if pipeline.allows_clusters == Some(true) && !pipeline.is_library {
            self.allowing.push(pipeline.id);
        }
        let mut finding = super::host::feature_is_off(Rule::FeatureForPipeline);
        finding.after(Some(format!("pipeline {} has the struct for clusters", pipeline.id)));
        finding.warning_if(pipeline.allows_clusters == Some(false));
        Vec::from_iter(
            (pipeline.allows_clusters.is_some() && !device.has_feature).then_some(finding),
        )
    }

    pub fn advice(&self, device: &Device) -> Vec<Finding> {
        let is_needless = !self.has_met_clusters && device.uncaptured_extensions.is_empty();
        let advise = |pipeline: &PipelineId| {
            let mut finding = Finding::new(
                Rule::NeedlessClusters,
                ALLOW,
                "set",
                "clear, as allowing clusters may slow every ray",
            );
            finding.about(format!("{ALLOW} of pipeline {pipeline}"));
            finding.after(Some("no TLAS in the trace has a cluster BLAS".to_owned()));
            finding
        };
        self.allowing.iter().filter(|_| is_needless).map(advise).collect()
    }
}

impl Review<'_> {
    pub(super) fn trace_rays(&mut self, record: &Record<'_>, rays: &mut Rays) {
        let (info, lives) = (record.info::<TraceInfo>(), &self.known.lives);
        let may_be_others = self.is_partial || !self.known.device.uncaptured_extensions.is_empty();
        let is_unsure = |faulty: usize| may_be_others || faulty < lives.top_levels.len();
        let of_clusters = lives.top_levels.values().filter_map(|life| match &life.origin {
            Origin::BottomLevels(bottom_levels) => Some((life, bottom_levels)),
            _ => None,
        });
        if let Some((top_level, _)) = of_clusters.clone().next()
            && !info.allows_clusters
            && info.pipeline != PipelineId(0)
        {
            self.flag(
                Rule::PipelineForbidsClusters,
                ALLOW,
                "not set",
                "set to trace a BLAS made of clusters",
            )
            .about(format!("{ALLOW} of pipeline {}", info.pipeline))
            .warning_if(is_unsure(of_clusters.clone().count()))
            .after(Some(top_level.story.get().tell()));
        }
        if std::mem::replace(&mut rays.searched_at, lives.disturbances) == lives.disturbances {
            return;
        }
        // With frames in flight, the TLAS of earlier frames are stale and unused. So all have to be.
        let spoiled =
            of_clusters.filter_map(|(_, all)| all.iter().find_map(|it| Some((it, spoiler(it)?))));
        let spoiled: Vec<_> = spoiled.collect();
        if let Some(&(bottom_level, cluster)) =
            spoiled.first().filter(|_| !is_unsure(spoiled.len()))
        {
            self.stale("pipeline", bottom_level, cluster)
                .about("a BLAS of the TLAS that is traced");
        }
    }
}
