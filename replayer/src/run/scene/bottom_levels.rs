//! Builds ordinary BLAS, and verifies them.

use std::collections::BTreeMap;
use std::sync::Arc;

use cluster::scene::Mesh;
use cluster::{Decoded, Problem};

use super::context::Scene;
use crate::backends::{Backend, LiveObject, cpu};
use crate::error::Error;
use crate::memory::meshes::Geometries;
use crate::operations::{ALLOW_DATA_ACCESS, BuildFlags};
use crate::reference::{MeshFacts, Shape};
use crate::verify::{self, Target};

impl<B: Backend> Scene<'_, '_, B> {
    fn shape(&mut self, position: usize, meshes: &[Mesh], facts: &[MeshFacts]) -> Arc<Shape> {
        if meshes.iter().any(|mesh| !mesh.is_whole) {
            self.omit(
                position,
                "it is built without its boxes, micromaps and motion, which traces do not hold",
            );
        }
        let shape = Shape::of_meshes(self.command.object_id(position), meshes, facts);
        Arc::new(if self.verdict.rejects(position) { shape.undefined(false) } else { shape })
    }

    pub(super) fn bottom_levels(
        &mut self,
        decoded: &[Result<Decoded, Problem>],
        flags_of: BuildFlags,
    ) -> Result<Vec<LiveObject<B::Built>>, Error> {
        let mut all = vec![LiveObject::default(); decoded.len()];
        let mut positions = Vec::new();
        let mut records = Vec::new();
        let mut builds = BTreeMap::new();
        let mut buffers = Vec::new();
        for (position, decoded) in decoded.iter().enumerate() {
            let Ok(Decoded::Meshes(meshes)) = decoded else { continue };
            let record = self.command.record(position);
            let flags = flags_of(&record);
            let geometries = Geometries::new(&record);
            let shape = self.shape(position, meshes, &geometries.facts());
            all[position].shape = Some(Arc::clone(&shape));
            all[position].allows_data_access = flags & ALLOW_DATA_ACCESS != 0;
            let Some(device) = self.backend.replay_device() else { continue };
            if device.can_build(&geometries, meshes) {
                positions.push(position);
                records.push((geometries, flags));
                continue;
            }
            let (converted, vertices) = device.upload_shapes(&[&shape], flags)?;
            builds.extend(converted.into_iter().map(|build| (position, build)));
            buffers.push(vertices);
            // lavapipe has few formats, and is no driver whose bugs are looked for.
            if !device.device.is_software() && !shape.clusters.is_empty() {
                self.omit(position, "its positions are converted, since this device lacks its vertex format or index type");
            }
        }
        if let Some(device) = self.backend.replay_device().filter(|_| !records.is_empty()) {
            let (inputs, data) = device.upload_meshes(&records)?;
            builds.extend(
                positions.into_iter().zip(inputs.into_iter().map(|it| device.new_build(it))),
            );
            buffers.push(data);
        }
        if !builds.is_empty() {
            let positions: Vec<_> = builds.keys().copied().collect();
            let made = self.build(builds, buffers)?;
            for (position, LiveObject { ordinary, built, .. }) in positions.into_iter().zip(made) {
                all[position].ordinary = ordinary;
                all[position].built = built;
            }
        }
        self.verify_bottom_levels(&all)?;
        Ok(all)
    }

    pub(super) fn verify_bottom_levels(
        &mut self,
        all: &[LiveObject<B::Built>],
    ) -> Result<(), Error> {
        if !self.verifies {
            return Ok(());
        }
        let has_gpu = self.backend.replay_device().is_some();
        let mut targets = Vec::new();
        for (position, live) in all.iter().enumerate() {
            let Some(shape) = live.shape.as_deref().filter(|_| live.ordinary.is_some() || !has_gpu)
            else {
                continue;
            };
            if B::is_whole(live) {
                let allows_data_access = live.allows_data_access;
                let target =
                    Target { built: &live.ordinary, shape, is_cluster: false, allows_data_access };
                targets.push((position, target));
            } else {
                self.omit(position, verify::WRITTEN_OVER);
            }
        }
        verify::verify_objects(self.command, targets.into_iter(), self.reporter, |targets, rays| {
            let Some(device) = self.backend.replay_device() else {
                return Ok(cpu::trace(targets, rays));
            };
            let structures: Vec<_> = targets.iter().filter_map(|it| it.built.as_deref()).collect();
            Ok(device.trace_structures(&structures, rays)?)
        })
    }
}
