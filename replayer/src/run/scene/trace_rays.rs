//! Traces a view where the program traced rays, since a bad structure often hangs only in traversal.

use cluster::ObjectKind;
use cluster::scene::structs::TraceInfo;

use super::context::Scene;
use crate::backends::{Backend, LiveObject, SceneWork};
use crate::error::Error;
use crate::report::{Culprit, Place, Suspicion};
use crate::verify::RAYS_AT_ONCE;
use crate::view;

impl<B: Backend> Scene<'_, '_, B> {
    pub(super) fn trace_rays(&mut self, position: usize) -> Result<(), Error> {
        let header = &self.command.header;
        let call: TraceInfo = self.command.record(position).info();
        let (addresses, turn) = self.state.trace(header.device);
        let history = self.history;
        let built = |address| {
            let live = &history.resolve(header.device, address, ObjectKind::TopLevel).ok()?.payload;
            // The program has done with one that it has destroyed or written over.
            Some((live.ordinary.as_ref().filter(|_| B::is_whole(live))?.address(), live))
        };
        let is_whole = |live: &LiveObject<B::Built>| {
            live.parts.iter().flat_map(|parts| parts.iter()).all(B::is_whole)
        };
        let mut top_levels: Vec<_> = addresses.into_iter().filter_map(built).collect();
        // An earlier TLAS that has lost a BLAS is most likely one that the program has done with.
        let latest = top_levels.pop();
        top_levels.retain(|(_, live)| is_whole(live));
        top_levels.extend(latest);
        let Some(device) = self.backend.replay_device().filter(|it| it.device.extras.ray_pipelines)
        else {
            self.reporter
                .rays_not_traced(self.command, "this back end has no ray tracing pipelines");
            return Ok(());
        };
        if top_levels.is_empty() {
            self.reporter.rays_not_traced(self.command, "no TLAS has been built for them");
        }
        let count = view::ray_count(&call, device.device.is_software());
        let allows_clusters = view::allows_clusters(&call);
        for &(address, live) in &top_levels {
            if top_levels.len() > 1 || !is_whole(live) {
                self.reporter.suspect(Suspicion {
                    place: Some(Place::of(header)),
                    culprit: Culprit::Unknown,
                    reason: format!(
                        "the trace does not say which TLAS command {} traced",
                        header.index
                    ),
                    affects_valid_records: false,
                });
            }
            let Some(bounds) = live.bounds else { continue };
            let rays: Vec<_> = view::rays(bounds, count, turn).collect();
            for rays in rays.chunks(RAYS_AT_ONCE) {
                let Some(device) = self.backend.replay_device() else { break };
                let work = SceneWork {
                    place: Place::of(header),
                    timed: None,
                    recording: device
                        .prepare_view(address, allows_clusters, rays)?
                        .holding(live.clone()),
                    // Which TLAS the program traced is a guess, so only a race that `check` sees is repeated.
                    needs_own_barriers: self.verdict.is_sure(),
                    writes_new_memory: false,
                };
                self.backend.run_scene(work, self.reporter)?;
            }
        }
        Ok(())
    }
}
