//! The C for the commands around clusters. As in a replay, positions are converted and transformed
//! already, and an update becomes a build.

use std::io::{self, Write};

use cluster::layout::Struct;
use cluster::scene::structs::{
    BuildInfo, BuildInfoNv, CopyInfo, InstanceInfo, MicromapInfo, MicromapTriangle,
};
use cluster::{Address, ObjectKind, Operation};

use super::Step;
use super::syntax::{self, block};

impl<W: Write> Step<'_, W> {
    pub(super) fn scene(&mut self) -> io::Result<()> {
        let mut positions = 0..self.command.len();
        match self.command.header.parameters.input.operation {
            Operation::BuildTopLevel => positions.try_for_each(|it| self.top_level(it)),
            Operation::BuildMicromaps => positions.try_for_each(|it| self.micromaps(it)),
            Operation::Copy => {
                positions.for_each(|it| self.copy(it));
                Ok(())
            }
            _ => self.bottom_levels(),
        }
    }

    fn top_level(&mut self, position: usize) -> io::Result<()> {
        let (record, mut instances) = (self.command.record(position), Vec::new());
        for (instance, found) in
            record.instances().zip(self.history.bottom_levels(self.command, position))
        {
            let reference = match found {
                Some(Ok(object)) => object.payload.address.unwrap_or_default(),
                // What the program got wrong stays as it was, since that is the repro.
                Some(Err(problem)) if !problem.is_gap() => instance.info().reference,
                _ => Address::NULL,
            };
            instances.extend(instance.with(InstanceInfo { reference, ..instance.info() }).0);
        }
        let (flags, instances) = (record.info::<BuildInfo>().flags, self.data.add(&instances)?);
        let pointers = record.instances_info().is_some_and(|(info, _)| info.has_pointers);
        self.statements
            .push(format!("build_top_level({flags:#x}, (Span){instances}, {pointers});"));
        Ok(())
    }

    fn bottom_levels(&mut self) -> io::Result<()> {
        let mut structures = Vec::new();
        for position in 0..self.command.len() {
            let record = self.command.record(position);
            let Ok(meshes) = record.meshes() else {
                self.omit(Some(position), "as its geometry cannot be decoded");
                continue;
            };
            if meshes.iter().any(|mesh| !mesh.is_whole) {
                self.omit(Some(position), "in part, as a trace holds no boxes, and no micromaps or motion of an ordinary BLAS");
            }
            let mut geometries = Vec::new();
            for (mesh, input) in meshes.iter().zip(record.mesh_inputs()) {
                let triangles = self.data.add(bytemuck::cast_slice(&mesh.triangles))?;
                geometries
                    .push(format!("{{.flags = {:#x}, .triangles = {triangles}}}", input.flags));
            }
            let flags = match record.input.operation {
                Operation::BuildMeshes => record.info::<BuildInfo>().flags,
                _ => record.info::<BuildInfoNv>().flags,
            };
            self.make(position, structures.len());
            structures.push(format!(
                "{{.flags = {flags:#x}, .count = {}, .geometries = (Geometry[]){}}}",
                geometries.len(),
                block(&geometries)
            ));
        }
        if !structures.is_empty() {
            self.statements.push(format!(
                "build_bottom_levels({}, (BottomLevel[]){});",
                structures.len(),
                block(&structures)
            ));
        }
        Ok(())
    }

    fn micromaps(&mut self, position: usize) -> io::Result<()> {
        let record = self.command.record(position);
        let Ok(micromaps) = record.micromaps() else {
            self.omit(Some(position), "as its data could not be read");
            return Ok(());
        };
        let (mut descriptions, mut bits) = (Vec::new(), Vec::<u8>::new());
        for (triangle, own) in &micromaps {
            descriptions
                .extend(MicromapTriangle { offset: bits.len() as u32, ..*triangle }.to_bytes());
            bits.extend(own);
        }
        let usages: Vec<_> = record.micromap_usages().iter().flat_map(Struct::to_bytes).collect();
        let [usages, descriptions, bits] =
            [self.data.add(&usages)?, self.data.add(&descriptions)?, self.data.add(&bits)?];
        let flags = record.info::<MicromapInfo>().flags;
        self.statements.push(format!(
            "build_micromaps({flags:#x}, (Span){usages}, (Span){descriptions}, (Span){bits});"
        ));
        let index = self.made.iter().filter(|it| it.address.is_some()).count();
        self.make(position, index);
        Ok(())
    }

    fn copy(&mut self, position: usize) {
        let source = self.history.source(self.command, position).and_then(Result::ok);
        let Some((kind, address)) = source.and_then(|it| Some((it.kind, it.payload.address?)))
        else {
            return self.omit(Some(position), "as its source is not known");
        };
        let function =
            if kind == ObjectKind::Micromaps { "copy_micromaps" } else { "copy_bottom_level" };
        let compacts = self.command.record(position).info::<CopyInfo>().compacts;
        self.statements.push(format!("{function}({}, {compacts});", syntax::address(address)));
        let index = self.made.iter().filter(|it| it.address.is_some()).count();
        self.make(position, index);
    }
}
