//! The back end for GPUs without the extension: each BLAS becomes an ordinary one, with a geometry
//! for each of its clusters. CLAS and templates have no counterpart, and stay on the host.

use std::sync::Arc;

use cluster::{Address, Operation};

use crate::Error;
use crate::backend::{Backend, Step, Target};
use crate::reporter::Reporter;
use crate::station::{Station, Structure};
use crate::verify::{Hit, Ray};

pub const NOT_COMPARED: &[&str] = &["a cluster's geometry index"];

pub struct Khr(pub Station);

impl Backend for Khr {
    /// A CLAS has none.
    type Built = Option<Arc<Structure>>;
    const NEEDS_SHAPES: bool = true;

    fn station(&mut self) -> Option<&mut Station> {
        Some(&mut self.0)
    }

    fn address(built: &Self::Built) -> Option<Address> {
        built.as_ref().map(|structure| structure.address())
    }

    fn run(
        &mut self,
        step: &Step<'_, Self::Built>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Self::Built>>, Error> {
        let (command, input) = (step.command, &step.command.header.parameters.input);
        if input.operation != Operation::BuildBottomLevel {
            let built = |(position, shape): (usize, &Option<_>)| match step
                .history
                .source(command, position)
            {
                Some(source) if input.operation == Operation::Move => {
                    source.ok()?.payload.built.clone()
                }
                _ => shape.as_ref().map(|_| None),
            };
            return Ok(step.shapes.iter().enumerate().map(built).collect());
        }
        let shapes: Vec<_> = step.shapes.iter().flatten().map(|shape| &**shape).collect();
        let (structures, time) = self.0.build(&shapes, input.flags)?;
        if let Some(time) = time.filter(|_| !shapes.is_empty()) {
            reporter.time(crate::Place::of(&command.header), input.operation, shapes.len(), time);
        }
        let mut structures = structures.into_iter().map(Arc::new);
        Ok(step.shapes.iter().map(|shape| shape.as_ref().map(|_| structures.next())).collect())
    }

    fn trace(
        &mut self,
        targets: &[Target<'_, Self::Built>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error> {
        let unbuilt: Vec<_> = targets
            .iter()
            .filter(|target| target.built.is_none())
            .map(|target| target.shape)
            .collect();
        let (for_the_purpose, _) = self.0.build(&unbuilt, 0)?;
        let mut for_the_purpose = for_the_purpose.iter();
        let structures: Vec<_> = targets
            .iter()
            .filter_map(|target| target.built.as_deref().or_else(|| for_the_purpose.next()))
            .collect();
        Ok(self.0.trace_structures(&structures, rays)?)
    }
}
