//! Replays the commands around clusters. They go through `VK_KHR_acceleration_structure` on either GPU
//! back end. A copy shares its source, and a call that traced rays has no shaders to run.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use cluster::scene::structs::{BuildInfo, BuildInfoNv, InstanceInfo, MicromapInfo};
use cluster::scene::{Instance, Mesh, Micromaps};
use cluster::{Address, Command, Decoded, History, Operation, Problem};
use gpu::Micromap;

use crate::backend::{Backend, Live, Target};
use crate::reference::Shape;
use crate::reporter::Reporter;
use crate::station::Station;
use crate::verify::{self, World};
use crate::{Error, Note, Place, Severity, cpu};

pub struct Scene<'a, 'r, B: Backend> {
    pub backend: &'a mut B,
    pub reporter: &'a mut Reporter<'r>,
    pub history: &'a History<Live<B::Built>>,
    pub command: &'a Command,
    pub verifies: bool,
}

/// lavapipe 25.0 mishandles inactive instances, so they become ones that no ray sees.
fn mask_inactive(instances: &mut Vec<Instance>) {
    let any = instances.iter().find_map(|it| it.info().reference.non_null());
    let Some(any) = any.map(Instance::at_origin) else { return instances.clear() };
    let unseen = any.with(InstanceInfo { mask: 0, ..any.info() });
    instances.iter_mut().filter(|it| it.info().reference.is_null()).for_each(|it| *it = unseen);
}

impl<B: Backend> Scene<'_, '_, B> {
    /// Gives what each record leaves behind.
    pub fn run(
        &mut self,
        decoded: &[Result<Decoded, Problem>],
    ) -> Result<Vec<Live<B::Built>>, Error> {
        let operation = self.command.header.parameters.input.operation;
        if matches!(operation, Operation::BuildMeshes | Operation::BuildMeshesNv) {
            return self.bottom_levels(decoded);
        }
        let run = |(position, decoded): (usize, &Result<Decoded, Problem>)| match decoded {
            _ if operation == Operation::BuildTopLevel => {
                self.top_level(position).map(|()| Live::default())
            }
            Ok(Decoded::Micromaps(micromaps)) => self.micromaps(position, micromaps),
            _ => {
                let source = self.history.source(self.command, position).and_then(Result::ok);
                Ok(source.map(|it| it.payload.clone()).unwrap_or_default())
            }
        };
        decoded.iter().enumerate().map(run).collect()
    }

    fn omit(&mut self, position: usize, message: &str) {
        self.reporter.note(Note::about(Severity::Omission, self.command, Some(position), message));
    }

    fn time(&mut self, records: usize, time: Option<Duration>) {
        let header = &self.command.header;
        time.inspect(|&time| {
            self.reporter.time(Place::of(header), header.parameters.input.operation, records, time)
        });
    }

    fn shape(&mut self, position: usize, meshes: &[Mesh]) -> Arc<Shape> {
        if meshes.iter().any(|mesh| !mesh.is_whole) {
            self.omit(
                position,
                "it is built without its boxes, micromaps and motion, which traces do not hold",
            );
        }
        Arc::new(Shape::of_meshes(self.command.object_id(position), meshes))
    }

    fn bottom_levels(
        &mut self,
        decoded: &[Result<Decoded, Problem>],
    ) -> Result<Vec<Live<B::Built>>, Error> {
        let mut all = vec![Live::default(); decoded.len()];
        // The records of a call nearly always share their flags.
        let mut by_flags = BTreeMap::<u32, Vec<_>>::new();
        for (position, decoded) in decoded.iter().enumerate() {
            let Ok(Decoded::Meshes(meshes)) = decoded else { continue };
            let record = self.command.record(position);
            let flags = match record.input.operation {
                Operation::BuildMeshes => record.info::<BuildInfo>().flags,
                _ => record.info::<BuildInfoNv>().flags,
            };
            let shape = self.shape(position, meshes);
            all[position].shape = Some(Arc::clone(&shape));
            by_flags.entry(flags).or_default().push((position, shape));
        }
        if let Some(station) = self.backend.station() {
            let mut total = Some(Duration::ZERO).filter(|_| !by_flags.is_empty());
            for (&flags, records) in &by_flags {
                let shapes: Vec<_> = records.iter().map(|record| &*record.1).collect();
                let (structures, time) = station.build(&shapes, flags)?;
                total = total.zip(time).map(|(before, now)| before + now);
                records
                    .iter()
                    .zip(structures)
                    .for_each(|(record, it)| all[record.0].ordinary = Some(Arc::new(it)));
            }
            self.time(by_flags.values().map(Vec::len).sum(), total);
        }
        if self.verifies {
            let targets = all.iter().enumerate().filter_map(|(position, live)| {
                Some((
                    position,
                    Target {
                        built: &live.ordinary,
                        shape: live.shape.as_deref()?,
                        is_cluster: false,
                    },
                ))
            });
            verify::verify(self.command, targets, self.reporter, |targets, rays| {
                match self.backend.station() {
                    Some(station) => {
                        let structures: Vec<_> =
                            targets.iter().filter_map(|it| it.built.as_deref()).collect();
                        Ok(station.trace_structures(&structures, rays)?)
                    }
                    None => Ok(cpu::trace(targets, rays)),
                }
            })?;
        }
        Ok(all)
    }

    fn top_level(&mut self, position: usize) -> Result<(), Error> {
        let record = self.command.record(position);
        let has_gpu = self.backend.station().is_some();
        let (mut instances, mut world, mut is_sound) = (Vec::new(), Vec::new(), true);
        for (instance, found) in
            record.instances().zip(self.history.bottom_levels(self.command, position))
        {
            let live =
                found.as_ref().and_then(|found| found.as_ref().ok()).map(|object| &object.payload);
            let built = live.and_then(|live| live.built.as_ref());
            let now = live
                .and_then(|live| live.ordinary.as_ref().map(|it| it.address()))
                .or(built.and_then(B::address));
            // What the program got wrong stays as it was, since that is the repro.
            let is_invalid =
                found.is_some_and(|found| found.is_err_and(|problem| !problem.is_gap()));
            let kept = (is_invalid && B::KEEPS_INVALID_INPUT).then(|| instance.info().reference);
            let (info, reference) = (instance.info(), now.or(kept).unwrap_or(Address::NULL));
            // The higher flags belong to micromaps, and verification has one hit group.
            let flags = if B::KEEPS_INVALID_INPUT { info.flags } else { info.flags & 0xf };
            instances.push(instance.with(InstanceInfo { reference, flags, hit_group: 0, ..info }));
            let shape =
                live.and_then(|live| live.shape.as_deref()).filter(|_| now.is_some() || !has_gpu);
            is_sound &= kept.is_none()
                && (now.is_none() || shape.is_some_and(Shape::is_sound))
                && built.is_none_or(B::is_intact);
            world.push((instance, shape));
        }
        if !B::KEEPS_INVALID_INPUT {
            mask_inactive(&mut instances);
        }
        let world = (self.verifies && is_sound).then(|| World::new(world));
        if self.verifies && !is_sound {
            self.omit(
                position,
                "the TLAS is not verified, since one of its BLAS is wrong or cannot be",
            );
        }

        let through_pointers = record.instances_info().is_some_and(|(info, _)| info.has_pointers);
        let build = |station: &mut Station| {
            let built = station.build_top_level(
                &instances,
                through_pointers,
                record.info::<BuildInfo>().flags,
            )?;
            gpu::Result::Ok((built, station.timer.time(0)?))
        };
        let (built, time) = self.backend.station().map(build).transpose()?.unzip();
        self.time(1, time.flatten());
        let Some(world) = world else { return Ok(()) };
        world.verify(self.command, position, self.reporter, |rays| {
            match (self.backend.station(), &built) {
                (Some(station), Some(built)) => Ok(station.trace_top_level(built, rays)?),
                _ => Ok(rays.iter().map(|ray| cpu::cast(&world.near(ray), ray)).collect()),
            }
        })
    }

    fn micromaps(
        &mut self,
        position: usize,
        micromaps: &Micromaps,
    ) -> Result<Live<B::Built>, Error> {
        let record = self.command.record(position);
        let Some(station) = self.backend.station() else { return Ok(Live::default()) };
        let (flags, usages) = (record.info::<MicromapInfo>().flags, record.micromap_usages());
        let built = Micromap::build(
            &station.device,
            (&mut station.submitter, &station.timer),
            flags,
            &usages,
            micromaps,
        )?;
        let time = if built.is_some() { station.timer.time(0)? } else { None };
        self.time(1, time);
        Ok(Live { micromaps: built.map(Arc::new), ..Live::default() })
    }
}
