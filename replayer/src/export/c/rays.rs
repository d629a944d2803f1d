//! The C that casts rays: a view where the program traced some, and probes at what each command built.

use std::io::{self, Write};

use cluster::scene::structs::TraceInfo;
use cluster::{Address, ObjectKind};
use glam::DAffine3;

use super::data::Data;
use super::probes::{Probe, ProbeTarget};
use super::reference::{Expected, PlacedShape, References};
use super::step::Step;
use super::syntax::{self, block};
use crate::reference::Shape;
use crate::verify::RAYS_FOR_A_NEW_TRIANGLE;
use crate::view;

/// Each takes 80 bytes of the data file.
const RAYS_IN_ALL: u64 = 1 << 18;
const MOST_RAYS_AT_A_TOP_LEVEL: usize = 4096;

/// The objects of one temporary TLAS overlap, which slows every ray.
const OBJECTS_AT_ONCE: usize = 128;

/// The size of an indirect call is not captured.
const ASSUMED_VIEW: [u32; 3] = [1920, 1080, 1];

/// How many rays each command gets, in a trace of this many.
pub fn per_command(commands: u64) -> usize {
    (RAYS_IN_ALL / commands.max(1)).clamp(256, 1 << 16) as usize
}

/// Gives the statement that tells the runtime where they are.
pub fn add_shaders(data: &mut Data<impl Write>) -> io::Result<String> {
    let spans = [
        data.add(include_bytes!("../../../export/spirv/compare.spv"))?,
        data.add(include_bytes!("../../../export/spirv/compare_with_positions.spv"))?,
        data.add(include_bytes!("../../../export/spirv/view.spv"))?,
        data.add(include_bytes!("../../../export/spirv/view_hit.spv"))?,
    ];
    Ok(format!("shaders = (Shaders){{{}}};", spans.join(", ")))
}

/// Shares out some triangles among the items. Gives those that get any, and how many each gets.
fn share<T>(items: &[T], triangles: usize) -> (impl Iterator<Item = &T>, usize) {
    let step = items.len().div_ceil(triangles).max(1);
    (items.iter().step_by(step), (triangles / items.len().max(1)).max(1))
}

/// A CLAS or a BLAS that is compared in a TLAS of our own.
#[derive(Clone, Copy)]
struct Alone<'a> {
    /// That of its record.
    position: usize,
    stand_in: Address,
    shape: &'a Shape,
    allows_data_access: bool,
}

impl<W: Write> Step<'_, W> {
    /// A trace does not say which TLAS the rays went through, so it is taken to be the latest.
    pub(super) fn trace_view(&mut self, position: usize, references: &References) {
        let device = self.command.header.device;
        let exported = |address| {
            let object = &self.history.resolve(device, address, ObjectKind::TopLevel).ok()?.payload;
            object.address.filter(|_| !self.has_lost_its_buffer(object))
        };
        let scenery = references.latest_top_level(device);
        let Some((scenery, top_level)) = scenery.and_then(|it| Some((it, exported(it.address)?)))
        else {
            return self.omit(Some(position), "as the trace has no TLAS for its rays");
        };
        let info = self.command.record(position).info::<TraceInfo>();
        let [width, height, depth] = if info.indirect.is_null() {
            [info.width, info.height, info.depth]
        } else {
            ASSUMED_VIEW
        };
        let [x, y, z] = scenery.centre.to_array();
        let view = [
            format!(".top_level = {}", syntax::address(top_level)),
            format!(".allows_clusters = {}", view::allows_clusters(&info)),
            format!(".may_race = {}", !self.verdict.is_sure()),
            format!(".width = {width}, .height = {height}, .depth = {depth}"),
            format!(".centre = {{{x:e}f, {y:e}f, {z:e}f}}, .radius = {:e}f", scenery.radius),
        ];
        self.statements.push(format!("trace_view((View){});", block(&view)));
    }

    /// Adds comparisons of about this many rays, for the objects that the step has made.
    pub(super) fn compare_hits(&mut self, expected: &[Expected], rays: usize) -> io::Result<()> {
        let mut alone = Vec::new();
        for (position, expected) in expected.iter().enumerate() {
            let Some(object) = self.made[position].address else { continue };
            match expected {
                Expected::Unknown => {}
                &Expected::Shape { ref shape, allows_data_access } => {
                    alone.push(Alone { position, stand_in: object, shape, allows_data_access });
                }
                Expected::TopLevel(instances) => {
                    let probes = self.probes_at_instances(position, instances, rays);
                    if !probes.is_empty() {
                        let probes = self.data.add(bytemuck::cast_slice(&probes))?;
                        let object = syntax::address(object);
                        self.comparisons.push(format!("compare_hits({object}, (Span){probes});"));
                    }
                }
            }
        }
        self.compare_alone(&alone, rays)
    }

    fn probes_at_instances(
        &self,
        position: usize,
        instances: &[PlacedShape],
        rays: usize,
    ) -> Vec<Probe> {
        let record = self.command.record_index(position);
        let (chosen, quota) = share(instances, rays.min(MOST_RAYS_AT_A_TOP_LEVEL));
        let mut probes = Vec::new();
        for &PlacedShape { instance, ref shape, to_world } in chosen {
            let target = ProbeTarget {
                shape,
                to_world,
                instance,
                record,
                is_alone: false,
                fetches_positions: false,
            };
            target.add_probes(quota, false, &mut probes);
        }
        probes
    }

    fn compare_alone(&mut self, objects: &[Alone<'_>], rays: usize) -> io::Result<()> {
        let input = &self.command.header.parameters.input;
        let are_clusters = input.placed_kind() == Some(ObjectKind::Cluster);
        let test_edges = are_clusters && !input.operation.duplicates();
        let (chosen, quota) =
            share(objects, if test_edges { rays / RAYS_FOR_A_NEW_TRIANGLE as usize } else { rays });
        for batch in chosen.collect::<Vec<_>>().chunks(OBJECTS_AT_ONCE) {
            let mut probes = Vec::new();
            for (instance, &&Alone { position, shape, allows_data_access, .. }) in (0..).zip(batch)
            {
                let record = self.command.record_index(position);
                let target = ProbeTarget {
                    shape,
                    to_world: DAffine3::IDENTITY,
                    instance,
                    record,
                    is_alone: true,
                    fetches_positions: allows_data_access,
                };
                target.add_probes(quota, test_edges, &mut probes);
            }
            if !probes.is_empty() {
                let stand_ins: Vec<_> = batch.iter().map(|it| it.stand_in).collect();
                let stand_ins = self.data.add_addresses(&stand_ins)?;
                let probes = self.data.add(bytemuck::cast_slice(&probes))?;
                let fetches = batch.iter().any(|it| it.allows_data_access);
                self.statements.push(format!(
                    "compare_alone((Span){stand_ins}, {are_clusters}, {fetches}, (Span){probes});"
                ));
            }
        }
        Ok(())
    }
}
