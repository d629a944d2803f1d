//! The C for the commands around clusters.

use std::io::{self, Write};

use cluster::layout::Struct;
use cluster::scene::structs::{MicromapInfo, MicromapTriangle};

use super::reference::References;
use super::step::Step;
use crate::operations::SceneOperation;

impl<W: Write> Step<'_, W> {
    pub(super) fn scene(
        &mut self,
        operation: SceneOperation,
        references: &References,
    ) -> io::Result<()> {
        let mut positions = 0..self.command.len();
        match operation {
            SceneOperation::BuildTopLevel => positions.try_for_each(|it| self.top_level(it)),
            SceneOperation::BuildMicromaps => positions.try_for_each(|it| self.micromaps(it)),
            SceneOperation::Copy => {
                positions.for_each(|it| self.copy(it));
                Ok(())
            }
            SceneOperation::BuildMeshes { flags } => self.bottom_levels(flags),
            SceneOperation::TraceRays => {
                positions.for_each(|it| self.trace_view(it, references));
                Ok(())
            }
        }
    }

    fn micromaps(&mut self, position: usize) -> io::Result<()> {
        let record = self.command.record(position);
        let Ok(micromaps) = record.micromaps() else {
            self.omit(Some(position), "as its data could not be read");
            return Ok(());
        };
        let mut descriptions = Vec::new();
        let mut bits = Vec::<u8>::new();
        for (triangle, own) in &micromaps {
            descriptions
                .extend(MicromapTriangle { offset: bits.len() as u32, ..*triangle }.to_bytes());
            bits.extend(own);
        }
        let usages: Vec<_> = record.micromap_usages().iter().flat_map(Struct::to_bytes).collect();
        let [usages, descriptions, bits] =
            [self.data.add(&usages)?, self.data.add(&descriptions)?, self.data.add(&bits)?];
        let build = self.micromap_build(position, record.info::<MicromapInfo>().flags);
        self.statements.push(format!(
            "build_micromaps((Build){build}, (Span){usages}, (Span){descriptions}, (Span){bits});"
        ));
        Ok(())
    }
}
