//! What a back end has to do.

use std::sync::Arc;

use cluster::{Command, History};

use crate::Error;
use crate::reference::Shape;
use crate::reporter::Reporter;
use crate::verify::{Hit, Ray};

/// What is kept of a live object.
#[derive(Clone)]
pub struct Live<B> {
    /// The triangles of a valid CLAS or BLAS, if this replay has a use for them.
    pub shape: Option<Arc<Shape>>,
    pub built: Option<B>,
}

/// A command that is about to run.
pub struct Step<'a, B> {
    pub command: &'a Command,
    pub history: &'a History<Live<B>>,
    /// For each record.
    pub shapes: &'a [Option<Arc<Shape>>],
    /// Every record is valid and within the declared limits, so the driver's promises hold.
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

    /// Whether a moved object is worth verifying again, and safe to.
    fn verifies_moved(&self, _: &Self::Built) -> bool {
        false
    }

    /// What each ray hits in the target that it names.
    fn trace(
        &mut self,
        targets: &[Target<'_, Self::Built>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error>;
}
