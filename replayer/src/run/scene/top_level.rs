//! Builds and updates a TLAS.

use std::collections::HashSet;
use std::sync::Arc;

use cluster::Address;
use cluster::scene::Instance;
use cluster::scene::structs::{BuildInfo, InstanceInfo};

use super::context::Scene;
use crate::backends::{Backend, LiveObject, cpu};
use crate::error::Error;
use crate::reference::Shape;
use crate::verify::TopLevelReference;

/// lavapipe 25.0 mishandles inactive instances, so they become ones that no ray sees.
fn mask_inactive(instances: &mut Vec<Instance>) {
    let any = instances.iter().find_map(|it| it.info().reference.non_null());
    let Some(any) = any.map(Instance::at_origin) else { return instances.clear() };
    let unseen = any.with(InstanceInfo { mask: 0, ..any.info() });
    instances.iter_mut().filter(|it| it.info().reference.is_null()).for_each(|it| *it = unseen);
}

impl<B: Backend> Scene<'_, '_, B> {
    pub(super) fn top_level(&mut self, position: usize) -> Result<LiveObject<B::Built>, Error> {
        let record = self.command.record(position);
        let has_gpu = self.backend.replay_device().is_some();
        let mut instances = Vec::new();
        let mut reference_instances = Vec::new();
        let mut parts = Vec::new();
        let mut seen = HashSet::new();
        let mut can_verify = !self.verdict.rejects(position);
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
            let info = instance.info();
            let device = self.command.header.device;
            let kept = if is_invalid {
                self.backend.missing_object(device, info.reference)?
            } else {
                None
            };
            let reference = now.or(kept).unwrap_or(Address::NULL);
            // The higher flags belong to micromaps, and verification has one hit group.
            let flags = if B::KEEPS_INVALID_INPUT { info.flags } else { info.flags & 0xf };
            instances.push(instance.with(InstanceInfo { reference, flags, hit_group: 0, ..info }));
            let shape =
                live.and_then(|live| live.shape.as_deref()).filter(|_| now.is_some() || !has_gpu);
            can_verify &=
                kept.is_none() && (now.is_none() || shape.is_some_and(Shape::is_believed_right));
            parts.extend(live.filter(|_| seen.insert(info.reference)).cloned());
            reference_instances.push((instance, shape));
        }
        if !B::KEEPS_INVALID_INPUT {
            mask_inactive(&mut instances);
        }
        let parts: Arc<[_]> = parts.into();
        let mut made = LiveObject::default();
        if let Some(device) = self.backend.replay_device() {
            let through_pointers =
                record.instances_info().is_some_and(|(info, _)| info.has_pointers);
            let flags = record.info::<BuildInfo>().flags;
            let (input, data) = device.upload_instances(&instances, through_pointers, flags)?;
            let build = device.new_build(input);
            made = self.build([(position, build)], (data, Arc::clone(&parts)))?.remove(0);
        }
        // The build may itself have written over a BLAS.
        if self.verifies && can_verify && parts.iter().chain([&made]).all(B::is_whole) {
            let reference = TopLevelReference::new(reference_instances);
            reference.verify(self.command, position, self.reporter, |rays| {
                match self.backend.replay_device().zip(made.ordinary.as_ref()) {
                    Some((device, built)) => Ok(device.trace_top_level(built.address(), rays)?),
                    None => {
                        Ok(rays.iter().map(|ray| cpu::cast(&reference.near(ray), ray)).collect())
                    }
                }
            })?;
        } else if self.verifies && !self.verdict.rejects(position) {
            self.omit(
                position,
                "the TLAS is not verified, since one of its BLAS is wrong or cannot be",
            );
        }
        Ok(LiveObject { parts: has_gpu.then_some(parts), ..made })
    }
}
