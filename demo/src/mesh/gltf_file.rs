//! glTF and GLB: the triangles of one scene, where its nodes put them.

use std::fs;
use std::path::Path;

use base64::Engine;
use glam::{Mat4, Vec3};
use gltf::Gltf;
use gltf::accessor::{DataType, Dimensions, Item, Iter};
use gltf::mesh::Mode;

use super::error::MeshError;
use super::triangles::Mesh;

fn invalid(reason: impl std::fmt::Display) -> MeshError {
    MeshError::Gltf(cluster::printable(&reason.to_string()))
}

/// Only positions and indices are read, so most extensions do not matter.
fn is_readable_with(extension: &str) -> bool {
    let topics = ["_texture_", "_materials_", "_lights_", "_animation_", "_xmp_"];
    extension == "KHR_mesh_quantization" || topics.iter().any(|topic| extension.contains(topic))
}

pub fn read(bytes: &[u8], folder: &Path) -> Result<Mesh, MeshError> {
    let file = Gltf::from_slice_without_validation(bytes).map_err(invalid)?;
    let mut json = file.document.into_json();
    json.extensions_required.retain(|name| !is_readable_with(name));
    if let Some(name) = json.extensions_required.first() {
        let cause = match name {
            _ if name.contains("_draco_") => ", as its meshes are compressed with Draco",
            _ if name.contains("_meshopt_") => ", as its meshes are compressed with meshoptimizer",
            _ => "",
        };
        return Err(invalid(format!("it requires {name}{cause}; export it without")));
    }
    let document = gltf::Document::from_json(json).map_err(invalid)?;
    let buffers =
        document.buffers().map(|buffer| load_buffer(&buffer, file.blob.as_deref(), folder));
    let buffers = buffers.collect::<Result<Vec<_>, _>>()?;

    let mut mesh = Mesh::default();
    let Some(scene) = document.default_scene().or(document.scenes().next()) else {
        for part in document.meshes() {
            append(&mut mesh, &part, Mat4::IDENTITY, &buffers)?;
        }
        return Ok(mesh);
    };
    let mut pending: Vec<_> = scene.nodes().map(|node| (node, Mat4::IDENTITY)).collect();
    let mut visited = vec![false; document.nodes().len()];
    while let Some((node, world_from_parent)) = pending.pop() {
        if std::mem::replace(&mut visited[node.index()], true) {
            return Err(invalid("its nodes do not form a tree"));
        }
        let world_from_node =
            world_from_parent * Mat4::from_cols_array_2d(&node.transform().matrix());
        if let Some(part) = node.mesh() {
            append(&mut mesh, &part, world_from_node, &buffers)?;
        }
        pending.extend(node.children().map(|child| (child, world_from_node)));
    }
    Ok(mesh)
}

fn load_buffer(
    buffer: &gltf::Buffer<'_>,
    blob: Option<&[u8]>,
    folder: &Path,
) -> Result<Vec<u8>, MeshError> {
    let gltf::buffer::Source::Uri(uri) = buffer.source() else {
        return blob.map(<[u8]>::to_vec).ok_or(invalid("its binary chunk is missing"));
    };
    if let Some((_, encoded)) =
        uri.strip_prefix("data:").and_then(|data| data.split_once(";base64,"))
    {
        return base64::engine::general_purpose::STANDARD.decode(encoded).map_err(invalid);
    }
    let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
    fs::read(folder.join(&*name))
        .map_err(|error| invalid(format!("its buffer {name:?} cannot be read: {error}")))
}

/// The crate's reader panics on an accessor that is empty, of another type or wider than its stride.
fn is_readable(accessor: &gltf::Accessor<'_>, dimensions: Dimensions, types: &[DataType]) -> bool {
    let fits = accessor.view().is_some_and(|view| {
        view.stride().is_none_or(|stride| stride >= accessor.size())
            && accessor.count().max(accessor.offset()) <= view.length()
    });
    fits && accessor.count() > 0
        && accessor.dimensions() == dimensions
        && types.contains(&accessor.data_type())
}

/// `KHR_mesh_quantization` allows integers, which stand for themselves or for a part of their largest value.
fn read_positions(accessor: &gltf::Accessor<'_>, buffers: &[Vec<u8>]) -> Option<Vec<Vec3>> {
    fn read<T: Item + Copy + Into<f32>>(
        accessor: &gltf::Accessor<'_>,
        buffers: &[Vec<u8>],
        largest: T,
    ) -> Option<Vec<Vec3>> {
        let data = |buffer: gltf::Buffer<'_>| buffers.get(buffer.index()).map(Vec::as_slice);
        let position = |stored: [T; 3]| match Vec3::from(stored.map(Into::into)) {
            it if accessor.normalized() => (it / largest.into()).max(Vec3::NEG_ONE),
            it => it,
        };
        Some(Iter::<[T; 3]>::new(accessor.clone(), data)?.map(position).collect())
    }
    match accessor.data_type() {
        kind if !is_readable(accessor, Dimensions::Vec3, &[kind]) => None,
        DataType::I8 => read(accessor, buffers, i8::MAX),
        DataType::U8 => read(accessor, buffers, u8::MAX),
        DataType::I16 => read(accessor, buffers, i16::MAX),
        DataType::U16 => read(accessor, buffers, u16::MAX),
        DataType::F32 => read(accessor, buffers, 1.0_f32),
        DataType::U32 => None,
    }
}

fn append(
    mesh: &mut Mesh,
    part: &gltf::Mesh<'_>,
    transform: Mat4,
    buffers: &[Vec<u8>],
) -> Result<(), MeshError> {
    for primitive in part.primitives() {
        let reader = primitive.reader(|buffer| buffers.get(buffer.index()).map(Vec::as_slice));
        let positions = primitive.get(&gltf::Semantic::Positions);
        let positions = positions.and_then(|accessor| read_positions(&accessor, buffers));
        let positions = positions
            .ok_or(invalid("a primitive's positions are missing or of an unknown type"))?;
        let positions: Vec<_> =
            positions.into_iter().map(|it| transform.transform_point3(it).into()).collect();
        let order: Vec<u32> = match primitive.indices() {
            None => (0..positions.len() as u32).collect(),
            Some(indices) => {
                let readable = is_readable(
                    &indices,
                    Dimensions::Scalar,
                    &[DataType::U8, DataType::U16, DataType::U32],
                );
                let indices = readable.then(|| reader.read_indices()).flatten();
                indices
                    .ok_or(invalid("a primitive's indices are missing or not integers"))?
                    .into_u32()
                    .collect()
            }
        };
        let indices = match primitive.mode() {
            Mode::Triangles => order,
            Mode::TriangleStrip => order.windows(3).flatten().copied().collect(),
            Mode::TriangleFan => {
                order.windows(2).skip(1).flat_map(|edge| [order[0], edge[0], edge[1]]).collect()
            }
            _ => continue,
        };
        mesh.append(positions, &indices)?;
    }
    Ok(())
}
