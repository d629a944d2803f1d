//! Takes a back end through a trace.

use std::sync::Arc;

use cluster::records::{BottomLevelInfo, TriangleInfo};
use cluster::{Command, Decoded, Event, Excerpt, History, Limits, ObjectKind, Operation, Problem};
use gpu::Micromap;
use traces::Trace;

use crate::backend::{Backend, Live, Step, Target};
use crate::reference::Shape;
use crate::reporter::Reporter;
use crate::scene::Scene;
use crate::{Error, Note, Options, Place, Severity, verify};

pub fn run<B: Backend>(
    trace: &mut Trace,
    backend: &mut B,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<(), Error> {
    for _ in 0..options.loops {
        trace.rewind();
        let mut pass =
            Pass { backend, options, reporter, history: History::default(), has_micromaps: false };
        let mut excerpt = options.frames.as_ref().map(|frames| (frames, Excerpt::default()));
        while let Some(event) = trace.next_whole_event()? {
            let Some((frames, excerpt)) = &mut excerpt else {
                pass.run(&event)?;
                continue;
            };
            let chosen = match &event {
                Event::Command(command)
                    if frames.contains(command.header.frame) && !command.header.carried =>
                {
                    excerpt.carry_for(command).iter().try_for_each(|carried| pass.run(carried))?;
                    true
                }
                Event::Gap(gap) => frames.contains(gap.frame),
                _ => false,
            };
            if chosen {
                pass.run(&event)?;
            }
            excerpt.follow(&event, chosen);
        }
        pass.backend.finish(pass.reporter)?;
    }
    Ok(())
}

struct Pass<'a, 'r, B: Backend> {
    backend: &'a mut B,
    options: &'a Options,
    reporter: &'a mut Reporter<'r>,
    history: History<Live<B::Built>>,
    /// Until a record has named some, no template or move can pass them on.
    has_micromaps: bool,
}

impl<B: Backend> Pass<'_, '_, B> {
    fn run(&mut self, event: &Event) -> Result<(), Error> {
        self.history.observe(event);
        match event {
            Event::Gap(gap) => self.reporter.gap(gap),
            Event::Command(command) => self.run_command(command)?,
            _ => {}
        }
        Ok(())
    }

    fn run_command(&mut self, command: &Command) -> Result<(), Error> {
        let decoded: Vec<_> =
            (0..command.len()).map(|position| self.history.decode(command, position)).collect();
        self.reporter.command(command, &decoded);
        let place = Place::of(&command.header);
        self.reporter.working_on(place, place);

        let mut made = if command.header.parameters.input.operation.is_of_clusters() {
            self.run_clusters(command, &decoded)?
        } else {
            self.backend.finish(self.reporter)?;
            self.reporter.working_on(place, place);
            let (history, verifies) = (&self.history, self.options.verify.is_some());
            Scene { backend: self.backend, reporter: self.reporter, history, command, verifies }
                .run(&decoded)?
        };
        self.history.apply(command, |_, position| std::mem::take(&mut made[position]));
        Ok(())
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
        omission.inspect(|it| {
            self.reporter.note(Note::about(Severity::Omission, command, Some(position), it))
        });
        built
    }

    fn run_clusters(
        &mut self,
        command: &Command,
        decoded: &[Result<Decoded, Problem>],
    ) -> Result<Vec<Live<B::Built>>, Error> {
        let micromaps: Vec<_> =
            (0..command.len()).map(|position| self.micromaps(command, position)).collect();
        let wants_shapes = B::NEEDS_SHAPES || self.options.verify.is_some();
        let shape = |(position, decoded): (usize, &Result<Decoded, Problem>)| {
            let has_holes = micromaps[position].is_some() && self.backend.applies_opacity();
            self.shape(
                command,
                position,
                decoded.as_ref().ok().filter(|_| wants_shapes && !has_holes)?,
            )
        };
        let shapes: Vec<_> = decoded.iter().enumerate().map(shape).collect();
        let step = Step {
            command,
            history: &self.history,
            shapes: &shapes,
            is_sound: self.options.verify.is_some() && is_sound(command, decoded),
        };
        let built = self.backend.run(&step, self.reporter)?;

        let input = &command.header.parameters.input;
        // A back end that builds from shapes moves nothing.
        if self.options.verify.is_some() && !(B::NEEDS_SHAPES && input.operation == Operation::Move)
        {
            let is_cluster = input.placed_kind() == Some(ObjectKind::Cluster);
            let targets =
                shapes.iter().zip(&built).enumerate().filter_map(|(position, (shape, built))| {
                    let built = built.as_ref().filter(|built| B::is_intact(built))?;
                    Some((position, Target { built, shape: shape.as_deref()?, is_cluster }))
                });
            verify::verify(command, targets, self.reporter, |targets, rays| {
                self.backend.trace(targets, rays)
            })?;
        }
        let live = |((shape, built), micromaps)| Live { shape, built, ordinary: None, micromaps };
        Ok(shapes.into_iter().zip(built).zip(micromaps).map(live).collect())
    }

    fn shape(&self, command: &Command, position: usize, decoded: &Decoded) -> Option<Arc<Shape>> {
        match decoded {
            Decoded::Cluster(cluster) => {
                Some(Arc::new(Shape::of_cluster(command.object_id(position), cluster)))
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
            _ => None,
        }
    }
}

fn is_sound(command: &Command, decoded: &[Result<Decoded, Problem>]) -> bool {
    let input = &command.header.parameters.input;
    let counts = |(position, decoded): (usize, &Result<Decoded, Problem>)| {
        let record = command.record(position);
        let declared = || {
            (input.operation != Operation::Instantiate)
                .then(|| record.info::<TriangleInfo>().vertex_count as usize)
        };
        let (triangles, vertices) = match decoded.as_ref().ok()? {
            Decoded::Cluster(cluster) => (cluster.corners.len(), cluster.positions.len()),
            Decoded::Template(template) => (template.corners.len(), template.vertex_indices.len()),
            Decoded::BottomLevel(_) => {
                return Some([record.info::<BottomLevelInfo>().reference_count as usize, 0]);
            }
            _ => return Some([0, 0]),
        };
        Some([triangles, declared().unwrap_or(vertices)]).filter(|counts| counts[1] >= vertices)
    };
    let Some(counts) = decoded.iter().enumerate().map(counts).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let within = |which: usize, each: u32, total: u32| {
        let counts = || counts.iter().map(|counts| counts[which]);
        counts().all(|count| count <= each as usize) && counts().sum::<usize>() <= total as usize
    };
    match input.limits {
        Limits::Triangles(it) => {
            within(0, it.max_triangles, it.max_total_triangles)
                && within(1, it.max_vertices, it.max_total_vertices)
        }
        Limits::BottomLevel(it) => within(0, it.max_clusters, it.max_total_clusters),
        Limits::Move(_) | Limits::None => true,
    }
}
