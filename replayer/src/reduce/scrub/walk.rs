//! Visits every value of an event that could give the program away, and puts another in its place.

use cluster::layout::{Kind, Layout, Struct};
use cluster::records::{GeometryWord, InstantiateInfo, TriangleInfo};
use cluster::scene::structs::InstanceInfo;
use cluster::scene::{IDENTITY, INSTANCE_SIZE, push_piece};
use cluster::{Arrays, Batch, Command, Event, GapReason, Limits, Record, Source, VertexFormat};

use super::detail::{Detail, Value};
use crate::operations::{ClusterOperation, SceneOperation, Work};

const TRANSFORM_SIZE: usize = size_of_val(&IDENTITY);

/// What a gap says once its reason, which may name a file, is gone.
const SCRUBBED_REASON: &str = "the reason has been scrubbed";

/// The function gives the bytes that take a value's place. But for a name, they are as many as the value's.
pub struct Walk<F>(pub F);

impl<F: FnMut(Value) -> Vec<u8>> Walk<F> {
    pub fn event(&mut self, event: &mut Event) {
        match event {
            Event::Device(device) => {
                self.name(&mut device.application);
                self.name(&mut device.engine);
            }
            Event::Buffer(buffer) => self.name(&mut buffer.name),
            Event::Command(command) => self.command(command),
            Event::Gap(gap) => {
                if let GapReason::Unsupported(reason) = &mut gap.reason {
                    self.name(reason);
                    if reason.is_empty() {
                        SCRUBBED_REASON.clone_into(reason);
                    }
                }
            }
            // A driver's account of a fault may quote the program's names.
            Event::DeviceLost { fault: Some(text), device } => {
                self.name(text);
                if text.is_empty() {
                    *event = Event::DeviceLost { device: *device, fault: None };
                }
            }
            Event::DeviceLost { fault: None, .. }
            | Event::SizeQuery(_)
            | Event::Pipeline(_)
            | Event::Released { .. }
            | Event::BufferDestroyed { .. } => {}
        }
    }

    fn name(&mut self, name: &mut String) {
        if !name.is_empty() {
            let bytes = std::mem::take(name).into_bytes();
            let bytes = self.0(Value { detail: Detail::Name, format: 0, bytes });
            *name = String::from_utf8(bytes).unwrap_or_default();
        }
    }

    /// 0 says nothing of the program, and stays.
    fn number(&mut self, detail: Detail, number: &mut u32) {
        if *number != 0 {
            let mut bytes = number.to_le_bytes();
            self.bytes(detail, 0, &mut bytes);
            *number = u32::from_le_bytes(bytes);
        }
    }

    fn bytes(&mut self, detail: Detail, format: u32, bytes: &mut [u8]) {
        if !bytes.is_empty() {
            bytes.copy_from_slice(&self.0(Value { detail, format, bytes: bytes.to_vec() }));
        }
    }

    fn positions(&mut self, format: u32, bytes: &mut [u8]) {
        let size = VertexFormat::from_vulkan(format).map(VertexFormat::position_size);
        let size = size.map_or(bytes.len().max(1), |size| size as usize);
        for position in bytes.chunks_mut(size) {
            self.bytes(Detail::Position, format, position);
        }
    }

    /// The identity stays, as 0 does.
    fn transform(&mut self, bytes: &mut [u8]) {
        if bytes != bytemuck::bytes_of(&IDENTITY) {
            self.bytes(Detail::Transform, 0, bytes);
        }
    }

    fn command(&mut self, command: &mut Command) {
        command.header.labels.iter_mut().for_each(|label| self.name(label));
        command.header.labels.retain(|label| !label.is_empty());
        let mut batch = Batch::default();
        for position in 0..command.len() {
            let record = command.record(position);
            let mut bytes = record.bytes.to_vec();
            let mut arrays = Arrays(record.arrays.0.map(<[u8]>::to_vec));
            match Work::of(record.input.operation) {
                Work::Cluster(operation) => self.cluster_members(operation, &mut bytes),
                Work::Scene(operation) => {
                    arrays[Source::Contents] = self.scene_contents(operation, &record);
                }
            }
            self.cluster_arrays(&record, &mut arrays);
            batch.push(&bytes, Arrays(arrays.0.each_ref().map(Vec::as_slice)));
        }
        command.batch = batch;
    }

    fn cluster_members(&mut self, operation: ClusterOperation, bytes: &mut [u8]) {
        match operation {
            ClusterOperation::BuildCluster | ClusterOperation::BuildTemplate => {
                let mut info = TriangleInfo::read(bytes);
                self.number(Detail::ClusterId, &mut info.cluster_id.0);
                self.number(Detail::GeometryIndex, &mut info.base_geometry_index);
                info.write(bytes);
            }
            ClusterOperation::Instantiate => {
                let mut info = InstantiateInfo::read(bytes);
                self.number(Detail::ClusterId, &mut info.cluster_id_offset);
                self.number(Detail::GeometryIndex, &mut info.geometry_index_offset);
                info.write(bytes);
            }
            ClusterOperation::Move
            | ClusterOperation::BuildBottomLevel
            | ClusterOperation::GetTemplateIndices => {}
        }
    }

    fn cluster_arrays(&mut self, record: &Record<'_>, arrays: &mut Arrays<Vec<u8>>) {
        let format = match record.input.limits {
            Limits::Triangles(limits) => limits.vertex_format,
            Limits::BottomLevel(_) | Limits::Move(_) | Limits::None => 0,
        };
        self.positions(format, &mut arrays[Source::Vertices]);
        self.bytes(Detail::Bounds, 0, &mut arrays[Source::Bounds]);
        for bytes in arrays[Source::GeometryWords].chunks_exact_mut(GeometryWord::LAYOUT.size) {
            let mut word = GeometryWord::read(bytes);
            self.number(Detail::GeometryIndex, &mut word.index);
            word.write(bytes);
        }
    }

    fn scene_contents(&mut self, operation: SceneOperation, record: &Record<'_>) -> Vec<u8> {
        let formats = vertex_formats(record);
        let mut next_piece = record.pieces();
        let mut contents = Vec::new();
        let mut number = 0;
        while contents.len() < record.arrays[Source::Contents].len() {
            let mut piece = next_piece().to_vec();
            match (operation, number) {
                (SceneOperation::BuildTopLevel, 0) => self.instances(&mut piece),
                (SceneOperation::BuildMicromaps, 1..) => {
                    self.bytes(Detail::Micromap, 0, &mut piece)
                }
                // Each geometry has indices, vertices and a transform.
                (SceneOperation::BuildMeshes { .. }, _) => match number % 3 {
                    0 => {}
                    1 => self.positions(formats.get(number / 3).copied().unwrap_or(0), &mut piece),
                    _ => self.transform(&mut piece),
                },
                // The pointers to instances, and the descriptions of micromaps.
                (SceneOperation::BuildTopLevel | SceneOperation::BuildMicromaps, _) => {}
                (SceneOperation::Copy | SceneOperation::TraceRays, _) => {}
            }
            push_piece(&mut contents, &piece);
            number += 1;
        }
        contents
    }

    fn instances(&mut self, instances: &mut [u8]) {
        for bytes in instances.chunks_exact_mut(INSTANCE_SIZE) {
            self.transform(&mut bytes[..TRANSFORM_SIZE]);
            let mut info = InstanceInfo::read(bytes);
            self.number(Detail::InstanceNumber, &mut info.custom_index);
            self.number(Detail::InstanceNumber, &mut info.hit_group);
            info.write(bytes);
        }
    }
}

/// The `VkFormat` of each geometry of an ordinary BLAS, whichever extension's structs describe it.
fn vertex_formats(record: &Record<'_>) -> Vec<u32> {
    let of_geometry = |structs: Vec<(&Layout, &[u8])>| {
        structs.into_iter().find_map(|(layout, bytes)| {
            let field = layout.fields().find(|it| it.kind == Kind::Format)?;
            Some(field.get(bytes) as u32)
        })
    };
    record.parts().map(|structs| of_geometry(structs).unwrap_or(0)).collect()
}
