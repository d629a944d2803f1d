//! Leads from a command to its work.

use cluster::{Decoded, ObjectKind, Problem};

use super::context::Scene;
use crate::backends::{Backend, LiveObject};
use crate::error::Error;
use crate::operations::SceneOperation;

impl<B: Backend> Scene<'_, '_, B> {
    /// Gives what each record leaves behind.
    pub fn run(
        &mut self,
        operation: SceneOperation,
        decoded: &[Result<Decoded, Problem>],
    ) -> Result<Vec<LiveObject<B::Built>>, Error> {
        let positions = 0..decoded.len();
        match operation {
            SceneOperation::BuildMeshes { flags } => self.bottom_levels(decoded, flags),
            SceneOperation::BuildTopLevel => {
                positions.map(|position| self.top_level(position)).collect()
            }
            SceneOperation::BuildMicromaps => positions
                .map(|position| match &decoded[position] {
                    Ok(Decoded::Micromaps(micromaps)) => self.micromaps(position, micromaps),
                    _ => Ok(LiveObject::default()),
                })
                .collect(),
            SceneOperation::Copy => {
                let copies =
                    positions.map(|position| self.copy(position)).collect::<Result<Vec<_>, _>>()?;
                if self.command.header.parameters.input.placed_kind()
                    == Some(ObjectKind::BottomLevel)
                {
                    self.verify_bottom_levels(&copies)?;
                }
                Ok(copies)
            }
            SceneOperation::TraceRays => positions
                .map(|position| self.trace_rays(position).map(|()| LiveObject::default()))
                .collect(),
        }
    }
}
