//! One pass over a trace: follows its objects, and hands each command to the back end.

use std::sync::Arc;

use cluster::check::Finding;
use cluster::{
    Cluster, Command, CommandContext, Decoded, Event, History, Mode, ObjectKind, Operation, Problem,
};
use gpu::{FaultAddress, Micromap};
use traces::Trace;

use super::bounds::bounds_of;
use super::expiry::{Expiry, LastUses};
use super::judging;
use super::read_ahead::for_each_checked_event;
use super::scene::{Scene, SceneState};
use crate::backends::{Backend, LiveObject, Step};
use crate::error::Error;
use crate::operations::{ClusterOperation, Work, allows_data_access};
use crate::options::Options;
use crate::reference::Shape;
use crate::report::{DeviceFaultReport, NamedAddress, Note, Place, Reporter, Severity, Update};
use crate::verdict::{Standing, Verdict};
use crate::verify::{self, Target};

pub fn run<B: Backend>(
    trace: &mut Trace,
    backend: &mut B,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<(), Error> {
    let frames = options.frames.as_ref();
    let last_uses = backend.relocates().then(|| LastUses::new(trace, frames)).transpose()?;
    let traces_views = backend.replay_device().is_some()
        && trace.summary().operation(Operation::TraceRays).commands > 0;
    for _ in 0..options.loops {
        backend.start_over();
        let mut pass = Pass {
            backend,
            options,
            reporter,
            history: History::default(),
            expiry: last_uses.as_ref().map(Expiry::new),
            scene: SceneState::default(),
            traces_views,
            has_micromaps: false,
        };
        let outcome = for_each_checked_event(trace, frames, |event, context, findings| {
            pass.run(event, context, findings)
        })
        .and_then(|()| pass.backend.finish(pass.reporter));
        if let Err(Error::Gpu(gpu::Error::DeviceLost)) = outcome {
            pass.report_device_fault();
        }
        outcome?;
    }
    Ok(())
}

struct Pass<'a, 'r, B: Backend> {
    backend: &'a mut B,
    options: &'a Options,
    reporter: &'a mut Reporter<'r>,
    history: History<LiveObject<B::Built>>,
    expiry: Option<Expiry<'a>>,
    scene: SceneState,
    /// A view needs the bounds of the scene.
    traces_views: bool,
    /// Until a record has named some, no template or move can pass them on.
    has_micromaps: bool,
}

impl<B: Backend> Pass<'_, '_, B> {
    fn run(
        &mut self,
        event: &Event,
        context: &CommandContext,
        findings: &[Finding],
    ) -> Result<(), Error> {
        if let Event::Command(command) = event {
            return self.run_command(command, context, findings);
        }
        // A size query or a pipeline belongs to no frame.
        if self.options.frames.is_none() {
            judging::note_errors_between_commands(findings, self.reporter);
        }
        self.backend.observe(event, self.reporter)?;
        self.history.observe(event);
        if let Event::Gap(gap) = event {
            self.reporter.gap(gap);
        }
        Ok(())
    }

    fn report_device_fault(&mut self) {
        let Some(fault) = self.backend.replay_device().and_then(|it| it.fault()) else { return };
        let named = |it: &FaultAddress| NamedAddress {
            kind: it.kind.to_owned(),
            address: it.address.to_string(),
            name: (self.backend.name_of(it.address.range(1)))
                .or_else(|| self.backend.name_of(it.range))
                .unwrap_or_else(|| "in no object or buffer that replay knows".to_owned()),
        };
        let addresses = fault.addresses.iter().map(named).collect();
        self.reporter.send(Update::DeviceFault(DeviceFaultReport {
            description: fault.description,
            addresses,
            vendor_notes: fault.vendor_notes,
        }));
    }

    fn run_command(
        &mut self,
        command: &Command,
        context: &CommandContext,
        findings: &[Finding],
    ) -> Result<(), Error> {
        let decoded = self.decode_and_count(command);
        let mut verdict = judging::judge(command, findings, &decoded, self.reporter);
        self.reject_what_is_made_from_rejects(command, &mut verdict);
        self.backend.begin(command, context, &self.history, self.reporter)?;
        let place = Place::of(&command.header);
        self.reporter.working_on(place, place);

        let mut made = match Work::of(command.header.parameters.input.operation) {
            Work::Cluster(operation) => {
                self.run_clusters(operation, command, &decoded, &verdict)?
            }
            Work::Scene(operation) => {
                let mut scene = Scene {
                    backend: self.backend,
                    reporter: self.reporter,
                    history: &self.history,
                    command,
                    context,
                    verdict: &verdict,
                    state: &mut self.scene,
                    verifies: self.options.verify.is_some(),
                };
                scene.run(operation, &decoded)?
            }
        };
        self.history.apply(command, |history, position| LiveObject {
            bounds: self
                .traces_views
                .then(|| bounds_of(history, command, position, &decoded[position]))
                .flatten(),
            is_rejected: verdict.rejects(position),
            ..std::mem::take(&mut made[position])
        });
        if let Some(expiry) = &mut self.expiry {
            expiry.after(command).iter().for_each(|release| self.history.observe(release));
        }
        Ok(())
    }

    fn wants_shapes(&self) -> bool {
        B::NEEDS_SHAPES || self.options.verify.is_some()
    }

    /// A CLAS comes without its triangles unless something reads them. Holding those of a whole command
    /// costs more than decoding them.
    fn decode_and_count(&mut self, command: &Command) -> Vec<Result<Decoded, Problem>> {
        let keeps_triangles = self.wants_shapes() || self.traces_views;
        self.reporter.count_command(command);
        let without_triangles = |id| {
            Decoded::Cluster(Cluster {
                id,
                positions: Vec::new(),
                corners: Vec::new(),
                geometry: Vec::new(),
            })
        };
        let input = &command.header.parameters.input;
        let instantiates =
            input.operation == Operation::Instantiate && input.mode != Mode::ComputeSizes;
        let decode = |position| {
            self.history.look_ahead(command, position);
            if instantiates && !keeps_triangles {
                let template = self.history.instantiated(command, position)?;
                self.reporter.count_cluster(template.corners.len());
                return Ok(without_triangles(
                    template.instance_id(&command.record(position).info()),
                ));
            }
            let decoded = self.history.decode(command, position)?;
            self.reporter.count_record(&decoded);
            Ok(match decoded {
                Decoded::Cluster(cluster) if !keeps_triangles => without_triangles(cluster.id),
                decoded => decoded,
            })
        };
        (0..command.len()).map(decode).collect()
    }

    /// The checker reports a mistake once. But nobody knows what an instance or a copy of its object holds.
    fn reject_what_is_made_from_rejects(&self, command: &Command, verdict: &mut Verdict) {
        if self.options.verify.is_none() {
            return;
        }
        for (position, standing) in verdict.records.iter_mut().enumerate() {
            if let Some(Ok(source)) = self.history.source(command, position)
                && source.payload.is_rejected
            {
                *standing = Standing::Rejected;
            }
        }
    }

    /// The micromaps of a record's object, as built for this replay. Says what will become of its opacity.
    fn micromaps(&mut self, command: &Command, position: usize) -> Option<Arc<Micromap>> {
        let array = self.history.micromaps(command, position);
        self.has_micromaps |= array.is_some();
        let source = || self.has_micromaps.then(|| self.history.source(command, position)?.ok())?;
        let built = array.or_else(source).and_then(|object| object.payload.micromaps.clone());
        let omission = match (array, &built) {
            _ if command.record(position).micromap_array().is_none() => None,
            (None, _) => {
                Some("it is built without its opacity micromaps, which the trace does not hold")
            }
            (_, Some(_)) if self.backend.applies_opacity() => self
                .options
                .verify
                .map(|_| "it is not verified, since the reference cannot apply opacity"),
            _ => {
                Some("its opacity micromaps have no effect, since this back end cannot apply them")
            }
        };
        if let Some(message) = omission {
            self.reporter.note(Note::about(Severity::Omission, command, Some(position), message));
        }
        built
    }

    fn run_clusters(
        &mut self,
        operation: ClusterOperation,
        command: &Command,
        decoded: &[Result<Decoded, Problem>],
        verdict: &Verdict,
    ) -> Result<Vec<LiveObject<B::Built>>, Error> {
        let micromaps: Vec<_> =
            (0..command.len()).map(|position| self.micromaps(command, position)).collect();
        let wants_shapes = self.wants_shapes();
        let is_cluster = command.header.parameters.input.placed_kind() == Some(ObjectKind::Cluster);
        let shape = |(position, decoded): (usize, &Result<Decoded, Problem>)| {
            let has_holes = micromaps[position].is_some() && self.backend.applies_opacity();
            let decoded = decoded.as_ref().ok().filter(|_| wants_shapes && !has_holes)?;
            let shape = self.shape(command, position, decoded)?;
            Some(if verdict.rejects(position) {
                Arc::new(shape.undefined(is_cluster))
            } else {
                shape
            })
        };
        let shapes: Vec<_> = decoded.iter().enumerate().map(shape).collect();
        let data_access: Vec<_> = (0..command.len())
            .map(|position| {
                wants_shapes
                    && allows_data_access(&self.history, command, position, |it| {
                        it.allows_data_access
                    })
            })
            .collect();
        let step = Step { operation, command, history: &self.history, shapes: &shapes, verdict };
        let built = self.backend.run(&step, self.reporter)?;

        // A back end that builds from shapes moves nothing.
        if self.options.verify.is_some() && !(B::NEEDS_SHAPES && operation.moves_objects()) {
            let mut targets = Vec::new();
            for (position, (shape, built)) in shapes.iter().zip(&built).enumerate() {
                let (Some(shape), Some(built)) = (shape, built) else { continue };
                if verdict.rejects(position) {
                    continue;
                }
                if B::is_intact(built) {
                    let allows_data_access = data_access[position];
                    targets
                        .push((position, Target { built, shape, is_cluster, allows_data_access }));
                } else {
                    self.reporter.note(Note::about(
                        Severity::Omission,
                        command,
                        Some(position),
                        verify::WRITTEN_OVER,
                    ));
                }
            }
            verify::verify_objects(
                command,
                targets.into_iter(),
                self.reporter,
                |targets, rays| self.backend.trace(targets, rays),
            )?;
        }
        let live = |(((shape, built), micromaps), allows_data_access)| LiveObject {
            shape,
            built,
            micromaps,
            allows_data_access,
            ..LiveObject::default()
        };
        Ok(shapes.into_iter().zip(built).zip(micromaps).zip(data_access).map(live).collect())
    }

    fn shape(&self, command: &Command, position: usize, decoded: &Decoded) -> Option<Arc<Shape>> {
        match decoded {
            Decoded::Cluster(cluster) => {
                let id = command.object_id(position);
                Some(Arc::new(Shape::of_cluster_with_flags(id, cluster, B::GEOMETRY_FLAGS)))
            }
            Decoded::BottomLevel(_) => {
                let clusters = self.history.clusters(command, position).ok()?;
                let parts: Option<Vec<_>> =
                    clusters.iter().map(|object| object.payload.shape.as_deref()).collect();
                Some(Arc::new(Shape::of_parts(&parts?)))
            }
            Decoded::Moved(_) => {
                self.history.source(command, position)?.ok()?.payload.shape.clone()
            }
            Decoded::Template(_)
            | Decoded::Meshes(_)
            | Decoded::TopLevel(_)
            | Decoded::Micromaps(_)
            | Decoded::Query => None,
        }
    }
}
