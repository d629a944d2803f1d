//! Takes a back end through a trace.

use std::sync::Arc;

use cluster::records::{BottomLevelInfo, TriangleInfo};
use cluster::{Command, Decoded, Event, Excerpt, History, Limits, Operation, Problem};
use traces::Trace;

use crate::backend::{Backend, Live, Step};
use crate::reference::Shape;
use crate::reporter::Reporter;
use crate::{Error, Options, Place, verify};

pub fn run<B: Backend>(
    trace: &mut Trace,
    backend: &mut B,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<(), Error> {
    for _ in 0..options.loops {
        trace.rewind();
        let mut pass = Pass { backend, options, reporter, history: History::default() };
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

        let wants_shapes = B::NEEDS_SHAPES || self.options.verify.is_some();
        let shape = |(position, decoded): (usize, &Result<Decoded, Problem>)| {
            self.shape(command, position, decoded.as_ref().ok().filter(|_| wants_shapes)?)
        };
        let mut shapes: Vec<_> = decoded.iter().enumerate().map(shape).collect();
        let step = Step {
            command,
            history: &self.history,
            shapes: &shapes,
            is_sound: is_sound(command, &decoded),
        };
        let mut built = self.backend.run(&step, self.reporter)?;
        if self.options.verify.is_some() {
            verify::verify(self.backend, &step, &built, self.reporter)?;
        }
        self.history.apply(command, |_, position| Live {
            shape: shapes[position].take(),
            built: built.get_mut(position).and_then(Option::take),
        });
        Ok(())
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
            Decoded::Template(_) | Decoded::Query => None,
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
            Decoded::Moved(_) | Decoded::Query => return Some([0, 0]),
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
        Limits::Move(_) => true,
    }
}
