//! The C that builds, updates and copies TLAS and ordinary BLAS.

use std::io::{self, Write};

use cluster::scene::structs::{BuildInfo, CopyInfo, InstanceInfo, RangeInfo, TrianglesInfo};
use cluster::scene::{Mesh, NO_INDICES};
use cluster::{Address, ObjectKind, VertexFormat};

use super::step::{ExportedObject, ExportedStructure, Signature, Step, distinct};
use super::syntax::{self, block};
use crate::memory::meshes::{self, Geometries};
use crate::memory::relocated::arena::ArenaImage;
use crate::operations::{BuildFlags, CapturedBuild};

fn index_type_name(index_type: u32) -> &'static str {
    match index_type {
        0 => "VK_INDEX_TYPE_UINT16",
        1 => "VK_INDEX_TYPE_UINT32",
        NO_INDICES => "VK_INDEX_TYPE_NONE_KHR",
        _ => "VK_INDEX_TYPE_UINT8",
    }
}

impl<'a, W: Write> Step<'a, W> {
    fn captured(&self, position: usize) -> CapturedBuild {
        CapturedBuild::new(self.command, self.context, position)
    }

    /// Whether the program has destroyed the buffer that a structure is in.
    pub(super) fn has_lost_its_buffer(&self, object: &ExportedObject) -> bool {
        let place = object.structure.as_ref().and_then(|it| it.place);
        place.is_some_and(|at| self.layout.kept.room(self.command.header.device, at).size == 0)
    }

    /// The initialiser of a `Place`, and the captured address if it has one.
    fn place(&mut self, position: usize) -> (String, Option<Address>) {
        let device = self.command.header.device;
        let captured = self.captured(position).context;
        let given = self.command.addresses.get(position).copied();
        let start = captured.destination.map(|it| it.start).or(given).unwrap_or_default();
        let room = self.layout.kept.room(device, start).size;
        let stand_in = if room > 0 { self.layout.place(device, start) } else { start };
        if stand_in == start {
            return ("{0}".to_owned(), None);
        }
        let size = captured.destination.map_or(0, |it| it.size);
        let known_size = captured.required.map_or(size, |it| it.structure.max(size));
        let address = syntax::address(stand_in);
        (
            format!(
                "{{.address = {address}, .room = {room}, .size = {size}, .known_size = {known_size}}}"
            ),
            Some(start),
        )
    }

    /// The structure that an update refits, and whether that is its destination. Unless the trace names
    /// it, only the destination can be.
    fn source_of_update(
        &mut self,
        position: usize,
        signature: &Signature,
    ) -> Option<(&'a ExportedObject, bool)> {
        let header = &self.command.header;
        let destination = self.command.addresses.get(position).copied();
        let address = self.captured(position).context.update_source.or(destination);
        let kind = header.parameters.input.placed_kind()?;
        let source = address.and_then(|at| self.history.resolve(header.device, at, kind).ok());
        // A source that does not suit is the program's mistake only if the checker says so.
        let suits =
            |it: &ExportedStructure| it.signature == *signature || self.verdict.rejects(position);
        let source = source.map(|it| &it.payload);
        let source = source
            .filter(|it| it.structure.as_ref().is_some_and(suits) && !self.has_lost_its_buffer(it));
        if source.is_none() {
            self.omit(
                Some(position),
                "as an update, and is a full build, since the trace lacks its source",
            );
        }
        source.map(|source| (source, address == destination))
    }

    /// Makes a record's object, and gives the initialiser of its `Build`.
    fn build(&mut self, position: usize, signature: Signature) -> String {
        let captured = self.captured(position);
        let mut members = vec![format!(".flags = {:#x}", signature.flags)];
        if captured.is_nv {
            members.push(".differs = true".to_owned());
        }
        // A carried update is only there for its result.
        let is_update = captured.is_update && !self.command.header.carried;
        let source = is_update.then(|| self.source_of_update(position, &signature)).flatten();
        members.extend(
            source.and_then(|(it, _)| Some(format!(".source = {}", syntax::address(it.address?)))),
        );
        if let Some((source, true)) = source {
            members.push(".is_in_place = true".to_owned());
            self.made[position] = source.clone();
        } else {
            let (initialiser, place) = self.place(position);
            members.push(format!(".place = {initialiser}"));
            self.make(position).structure = Some(ExportedStructure { signature, place });
        }
        if source.is_some() == is_update {
            members.extend(self.scratch(captured));
        }
        block(&members)
    }

    /// The members of a `Build` that give it the program's scratch memory.
    fn scratch(&mut self, captured: CapturedBuild) -> Option<String> {
        let device = self.command.header.device;
        let address = captured.scratch?;
        let required = captured.context.required.unwrap_or_default();
        let size =
            if captured.is_update { required.update_scratch } else { required.build_scratch };
        let was_short = size > self.layout.kept.room(device, address).size;
        let own_alignment = 1 << address.0.trailing_zeros().min(8);
        let alignment = self.context.limits.map_or(own_alignment, |it| it.scratch_alignment);
        let scratch = syntax::address(self.layout.place(device, address));
        Some(format!(
            ".has_scratch = true, .scratch = {scratch}, .known_scratch_size = {size}, .scratch_alignment = {alignment}, .scratch_was_short = {was_short}"
        ))
    }

    /// Makes a record's micromap array, and gives the initialiser of its `Build`.
    pub(super) fn micromap_build(&mut self, position: usize, flags: u32) -> String {
        let (place, _) = self.place(position);
        let mut members = vec![format!(".flags = {flags:#x}"), format!(".place = {place}")];
        members.extend(self.scratch(self.captured(position)));
        self.make(position);
        block(&members)
    }

    pub(super) fn top_level(&mut self, position: usize) -> io::Result<()> {
        let record = self.command.record(position);
        let mut instances = Vec::new();
        let mut uses = Vec::new();
        for (instance, found) in
            record.instances().zip(self.history.bottom_levels(self.command, position))
        {
            let reference = match found {
                Some(Ok(object)) => {
                    uses.extend(object.payload.memory.iter().chain(&*object.payload.uses));
                    object.payload.address.unwrap_or_default()
                }
                // What the program got wrong stays as it was, since that is the repro.
                Some(Err(problem)) if !problem.is_gap() => self
                    .layout
                    .missing_object(self.command.header.device, instance.info().reference),
                _ => Address::NULL,
            };
            instances.push(instance.with(InstanceInfo { reference, ..instance.info() }).0);
        }
        let flags = record.info::<BuildInfo>().flags;
        let build =
            self.build(position, Signature { flags, counts: [instances.len() as u32].into() });
        self.made[position].uses = distinct(uses.into_iter());
        let instances = self.data.add(instances.as_flattened())?;
        let pointers = record.instances_info().is_some_and(|(info, _)| info.has_pointers);
        self.statements
            .push(format!("build_top_level((Build){build}, (Span){instances}, {pointers});"));
        Ok(())
    }

    /// The initialiser of a `Geometry`.
    fn geometry(
        &mut self,
        (info, range): (TrianglesInfo, RangeInfo),
        mesh: &Mesh,
    ) -> io::Result<String> {
        let format = VertexFormat::from_vulkan(info.vertex_format).unwrap_or(VertexFormat::FLOAT3);
        let [vertices, indices, transform] =
            [info.vertices, info.indices, info.transform].map(syntax::address);
        let triangles = [
            format!(".vertexFormat = VK_FORMAT_{}", format.name()),
            format!(
                ".vertexData.deviceAddress = {vertices}, .vertexStride = {}u, .maxVertex = {}u",
                info.vertex_stride, info.max_vertex
            ),
            format!(
                ".indexType = {}, .indexData.deviceAddress = {indices}",
                index_type_name(info.index_type)
            ),
            format!(".transformData.deviceAddress = {transform}"),
        ];
        let RangeInfo { count, offset, first_vertex, transform_offset } = range;
        let mut members = vec![
            format!(".flags = {:#x}", info.flags),
            format!(".triangles = {}", block(&triangles)),
            format!(".range = {{{count}u, {offset}u, {first_vertex}u, {transform_offset}u}}"),
        ];
        if !meshes::suits_every_device(&info, &range) {
            members.push(format!(
                ".converted = {}",
                self.data.add(bytemuck::cast_slice(&mesh.triangles))?
            ));
        }
        Ok(block(&members))
    }

    pub(super) fn bottom_levels(&mut self, flags_of: BuildFlags) -> io::Result<()> {
        let mut records = Vec::new();
        for position in 0..self.command.len() {
            let record = self.command.record(position);
            let Ok(meshes) = record.meshes() else {
                self.omit(Some(position), "as its geometry cannot be decoded");
                continue;
            };
            if meshes.iter().any(|mesh| !mesh.is_whole) {
                self.omit(Some(position), "in part, as a trace holds no boxes, and no micromaps or motion of an ordinary BLAS");
            }
            records.push((position, Geometries::new(&record), meshes));
        }
        let Ok((size, range_map)) = meshes::lay_out(records.iter().map(|(_, it, _)| it)) else {
            self.omit(None, "as its arrays are spread over more than 4 GiB");
            return Ok(());
        };
        let mut image = ArenaImage { address: syntax::INPUT, bytes: vec![0; size] };
        let mut structures = Vec::new();
        for (position, geometries, meshes) in &records {
            let placed = geometries.place(&range_map, &mut image);
            let counts = placed.iter().map(|(_, range)| range.count).collect();
            let flags = flags_of(&self.command.record(*position));
            let build = self.build(*position, Signature { flags, counts });
            let geometries =
                placed.into_iter().zip(meshes).map(|(it, mesh)| self.geometry(it, mesh));
            let geometries = geometries.collect::<io::Result<Vec<_>>>()?;
            structures.push(block(&[
                format!(".build = {build}"),
                format!(".count = {}", geometries.len()),
                format!(".geometries = (Geometry[]){}", block(&geometries)),
            ]));
        }
        if !structures.is_empty() {
            let data = self.data.add(&image.bytes)?;
            let count = structures.len();
            self.statements.push(format!(
                "build_bottom_levels((Span){data}, {count}, (BottomLevel[]){});",
                block(&structures)
            ));
        }
        Ok(())
    }

    pub(super) fn copy(&mut self, position: usize) {
        let source = self.history.source(self.command, position).and_then(Result::ok);
        let source = source.filter(|it| !self.has_lost_its_buffer(&it.payload));
        let Some((source, address)) =
            source.and_then(|it| Some((it, syntax::address(it.payload.address?))))
        else {
            return self.omit(Some(position), "as its source is not known");
        };
        let compacts = self.command.record(position).info::<CopyInfo>().compacts;
        let (initialiser, place) = self.place(position);
        if source.kind == ObjectKind::Micromaps {
            self.statements
                .push(format!("copy_micromaps({address}, {compacts}, (Place){initialiser});"));
            self.make(position);
            return;
        }
        self.statements
            .push(format!("copy_bottom_level({address}, {compacts}, (Place){initialiser});"));
        let structure = source.payload.structure.clone();
        self.make(position).structure = structure.map(|it| ExportedStructure { place, ..it });
    }
}
