//! What a back end has to do.

use std::sync::Arc;

use cluster::{Address, Command, History};
use gpu::Micromap;

use crate::Error;
use crate::reference::Shape;
use crate::reporter::Reporter;
use crate::station::{Station, Structure};
use crate::verify::{Hit, Ray};

/// What is kept of a live object.
#[derive(Clone)]
pub struct Live<B> {
    /// The triangles of a valid CLAS or BLAS, if this replay has a use for them.
    pub shape: Option<Arc<Shape>>,
    /// What the back end made of an object of the cluster extension.
    pub built: Option<B>,
    pub ordinary: Option<Arc<Structure>>,
    /// A micromap array, or the one that a template or CLAS uses.
    pub micromaps: Option<Arc<Micromap>>,
}

impl<B> Default for Live<B> {
    fn default() -> Self {
        Self { shape: None, built: None, ordinary: None, micromaps: None }
    }
}

/// A command that is about to run.
pub struct Step<'a, B> {
    pub command: &'a Command,
    pub history: &'a History<Live<B>>,
    /// For each record.
    pub shapes: &'a [Option<Arc<Shape>>],
    /// Every record is valid and within the declared limits, so the driver's promises hold.
    /// Worked out only when verifying.
    pub is_sound: bool,
}

/// A CLAS or BLAS that rays are cast at.
pub struct Target<'a, B> {
    pub built: &'a B,
    pub shape: &'a Shape,
    pub is_cluster: bool,
}

pub trait Backend {
    type Built: Clone;

    /// Whether it builds from shapes, as opposed to records.
    const NEEDS_SHAPES: bool;
    /// Whether it gives the driver what the program did, wrong or not.
    const KEEPS_INVALID_INPUT: bool = !Self::NEEDS_SHAPES;

    /// Its GPU, if it has one.
    fn station(&mut self) -> Option<&mut Station> {
        None
    }

    /// What an instance names a finished BLAS by.
    fn address(_: &Self::Built) -> Option<Address> {
        None
    }

    /// Whether a BLAS still has all its CLAS, so that rays are safe in it.
    fn is_intact(_: &Self::Built) -> bool {
        true
    }

    /// Whether rays see the opacity of micromaps, which the reference does not.
    fn applies_opacity(&self) -> bool {
        false
    }

    /// Starts a command, and gives what it builds for each record. When verifying, it also finishes it.
    fn run(
        &mut self,
        step: &Step<'_, Self::Built>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Self::Built>>, Error>;

    /// Finishes the commands that were started.
    fn finish(&mut self, _: &mut Reporter<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// What each ray hits in the target that it names.
    fn trace(
        &mut self,
        targets: &[Target<'_, Self::Built>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error>;
}
