//! The checks on calls that trace rays. A trace does not say which TLAS a shader used, so a fault is
//! certain only when every live TLAS has it.

use std::rc::Rc;

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::{ALLOW_CLUSTERS, End, Lifetime, Milestones, RecordFacts};
use crate::check::synchronisation::Traced;
use crate::check::unjudged::Unjudged;
use crate::identities::PipelineId;
use crate::record::Record;
use crate::vk::ObjectKind;
use crate::vk::scene_structs::TraceInfo;

const FIELD: &str = "pipeline";

impl<'a> CommandCheck<'a> {
    pub fn trace_rays(&mut self, record: &Record<'_>) -> RecordFacts {
        self.pipeline_allows_clusters(&record.info());
        let lifetimes = &self.known.lifetimes;
        if lifetimes.top_levels.len() > 1 {
            self.cannot_judge(Unjudged::TracedTopLevel);
        }
        self.flaws_of_named.extend(self.top_levels().filter_map(|it| it.flaw.clone()));
        self.footprint.traced = self.latest_top_level().map(|top_level| Traced {
            top_level: Rc::clone(top_level),
            is_only_one: lifetimes.top_levels.len() == 1,
            is_certain: self.is_every_top_level(1),
        });
        let searched_at =
            std::mem::replace(&mut self.learnt.ray_tracing.searched_at, lifetimes.changes);
        if searched_at != lifetimes.changes || self.is_in_flight() {
            self.lost_top_level();
            self.lost_bottom_levels();
            self.stale_clusters();
        }
        RecordFacts::Plain
    }

    fn top_levels(&self) -> impl Iterator<Item = &'a Rc<Lifetime>> + Clone + use<'a> {
        self.known.lifetimes.top_levels.values()
    }

    fn latest_top_level(&self) -> Option<&'a Rc<Lifetime>> {
        self.top_levels().max_by_key(|it| it.milestones.get().id)
    }

    /// Whether that many TLAS are all that the rays can have gone through.
    fn is_every_top_level(&self, count: usize) -> bool {
        !self.is_partial
            && self.known.device.uncaptured_extensions.is_empty()
            && count == self.known.lifetimes.top_levels.len()
    }

    fn pipeline_allows_clusters(&mut self, info: &TraceInfo) {
        let of_clusters = self
            .top_levels()
            .filter(|it| matches!(&it.facts, RecordFacts::TopLevel(facts) if facts.has_clusters));
        if let Some(top_level) = of_clusters.clone().next()
            && !info.allows_clusters
            && info.pipeline != PipelineId(0)
        {
            let is_certain = self.is_every_top_level(of_clusters.count());
            let allowed = "set to trace a BLAS made of clusters";
            self.flag(Rule::PipelineForbidsClusters, ALLOW_CLUSTERS, "not set", allowed)
                .about(format!("{ALLOW_CLUSTERS} of pipeline {}", info.pipeline))
                .warning_if(!is_certain)
                .with_history(Some(top_level.milestones.get().describe()));
        }
    }

    /// Only a warning, as copies of a TLAS are not captured, and a shader need not trace any.
    fn lost_top_level(&mut self) {
        if let Some(lost) = self.known.lifetimes.last_lost_top_level
            && self.is_every_top_level(0)
        {
            self.flag(Rule::StaleTopLevel, FIELD, "gone", "in place while rays are traced")
                .about("the last TLAS")
                .warning_if(true)
                .with_history(Some(lost.describe()));
        }
    }

    /// A BLAS of the TLAS that has ended, without a new build having taken its address.
    fn lost_bottom_level(&self, top_level: &Lifetime) -> Option<Milestones> {
        let history = &self.known.lifetimes.history;
        top_level.facts.parts().iter().find_map(|bottom_level| {
            let milestones = bottom_level.milestones.get();
            let now = || {
                let address = bottom_level.range.start;
                history.resolve(self.command.header.device, address, ObjectKind::BottomLevel)
            };
            let is_lost = match milestones.end? {
                End::Unseen => false,
                End::Freed { .. } | End::Spoiled(..) => true,
                End::Overwritten(_) => now().is_err_and(|problem| !problem.is_gap()),
            };
            is_lost.then_some(milestones)
        })
    }

    /// With frames in flight, the TLAS of earlier frames are stale and unused. The latest should not be.
    fn lost_bottom_levels(&mut self) {
        let stale = self.top_levels().filter_map(|it| Some((it, self.lost_bottom_level(it)?)));
        let stale: Vec<_> = stale.collect();
        let Some(&(top_level, lost)) = stale.iter().max_by_key(|it| it.0.milestones.get().id)
        else {
            return;
        };
        let is_latest = self.latest_top_level().is_some_and(|it| Rc::ptr_eq(it, top_level));
        if is_latest || self.is_in_flight() {
            let is_certain = self.is_every_top_level(stale.len());
            let history = format!("{}; {}", top_level.milestones.get().describe(), lost.describe());
            self.flag(
                Rule::StaleTopLevel,
                FIELD,
                "made of a BLAS that is gone",
                "built again first",
            )
            .about("the TLAS that is traced")
            .warning_if(!is_certain)
            .with_history(Some(history));
        }
    }

    fn stale_clusters(&mut self) {
        let first_stale = |top_level: &'a Rc<Lifetime>| {
            top_level.facts.parts().iter().find_map(|it| Some((it, it.stale_cluster()?)))
        };
        let stale: Vec<_> = self.top_levels().filter_map(first_stale).collect();
        let is_certain = self.is_every_top_level(stale.len());
        if let Some(&(bottom_level, cluster)) = stale.first()
            && (is_certain || self.is_in_flight())
        {
            self.flag_stale_bottom_level(FIELD, bottom_level, cluster)
                .about("a BLAS of the TLAS that is traced")
                .warning_if(!is_certain);
        }
    }
}
