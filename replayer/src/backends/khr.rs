//! The back end for GPUs without the extension: each BLAS becomes an ordinary one, with a geometry
//! for each of its clusters. CLAS and templates have no counterpart, and stay on the host.

use std::sync::Arc;

use cluster::{Address, Geometry};

use super::device::ReplayDevice;
use super::interface::{Backend, Step};
use super::ordinary::OrdinaryStructure;
use crate::error::Error;
use crate::operations::{ALLOW_DATA_ACCESS, ClusterOperation};
use crate::report::{Place, Reporter};
use crate::verify::{Hit, Ray, Target};

pub const NOT_COMPARED: &[&str] = &["a cluster's geometry index", "the cull-disable flag"];

pub struct Khr(pub ReplayDevice);

/// What a record becomes. A CLAS has no structure.
type Built = Option<Arc<OrdinaryStructure>>;

impl Khr {
    fn build_bottom_levels(
        &mut self,
        step: &Step<'_, Built>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Built>>, Error> {
        let header = &step.command.header;
        let input = &header.parameters.input;
        let shapes: Vec<_> = step.shapes.iter().flatten().map(|shape| &**shape).collect();
        let (structures, time) = self.0.build(&shapes, input.flags)?;
        if let Some(time) = time.filter(|_| !shapes.is_empty()) {
            reporter.time(Place::of(header), input.operation, shapes.len(), time);
        }
        let mut structures = structures.into_iter().map(Arc::new);
        Ok(step.shapes.iter().map(|shape| shape.as_ref().map(|_| structures.next())).collect())
    }
}

impl Backend for Khr {
    type Built = Built;
    const NEEDS_SHAPES: bool = true;
    const GEOMETRY_FLAGS: u32 = Geometry::OPAQUE;

    fn replay_device(&mut self) -> Option<&mut ReplayDevice> {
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
        match step.operation {
            ClusterOperation::BuildBottomLevel => self.build_bottom_levels(step, reporter),
            ClusterOperation::Move => {
                let source = |position| {
                    step.history.source(step.command, position)?.ok()?.payload.built.clone()
                };
                Ok((0..step.command.len()).map(source).collect())
            }
            ClusterOperation::BuildCluster
            | ClusterOperation::BuildTemplate
            | ClusterOperation::Instantiate
            | ClusterOperation::GetTemplateIndices => {
                Ok(step.shapes.iter().map(|shape| shape.as_ref().map(|_| None)).collect())
            }
        }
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
        let (temporary, _) = self.0.build(&unbuilt, ALLOW_DATA_ACCESS)?;
        let mut temporary = temporary.iter();
        let structures: Vec<_> = targets
            .iter()
            .filter_map(|target| target.built.as_deref().or_else(|| temporary.next()))
            .collect();
        Ok(self.0.trace_structures(&structures, rays)?)
    }
}
