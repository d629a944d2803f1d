//! A model as glTF 2.0: a mesh for each BLAS, and a node for each instance.

use base64::Engine;
use cluster::model::{Model, Placement, Solid};
use cluster::scene::{IDENTITY, Transform};
use glam::{Affine3A, Vec3};
use serde_json::{Value, json};

const UNSIGNED_BYTE: u32 = 5121;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;

#[derive(Default)]
pub struct Document {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
    meshes: Vec<Value>,
    nodes: Vec<Value>,
}

fn affine(transform: &Transform) -> Affine3A {
    Affine3A::from_cols_array_2d(&cluster::scene::columns(transform))
}

/// glTF has no way to shear, or to flatten.
fn as_node(transform: &Transform) -> Option<Value> {
    let whole = affine(transform);
    if !whole.matrix3.determinant().is_normal() {
        return None;
    }
    let (scale, rotation, translation) = whole.to_scale_rotation_translation();
    let rotation = rotation.normalize();
    let tolerance = 1e-5 * scale.abs().min_element();
    let again = Affine3A::from_scale_rotation_translation(scale, rotation, translation);
    again.abs_diff_eq(whole, tolerance).then(|| json!({"translation": translation.to_array(), "rotation": rotation.to_array(), "scale": scale.to_array()}))
}

/// glTF's colours are linear.
fn linear(channel: u8) -> u8 {
    ((f32::from(channel) / 255.0).powf(2.2) * 255.0) as u8
}

impl Document {
    pub fn new(model: &Model) -> Self {
        let mut document = Self::default();
        let mut meshes = vec![None; model.solids.len()];
        for Placement { solid, transform, instance } in &model.placements {
            let (node, mesh) = match as_node(transform) {
                Some(node) => (
                    node,
                    *meshes[*solid]
                        .get_or_insert_with(|| document.add_mesh(&model.solids[*solid], &IDENTITY)),
                ),
                None => (json!({}), document.add_mesh(&model.solids[*solid], transform)),
            };
            let node = document.nodes.push_mut(node);
            node["mesh"] = mesh.into();
            node["name"] = instance
                .map_or(model.solids[*solid].made_by.to_string(), |it| format!("instance {it}"))
                .into();
        }
        document
    }

    fn add_array<T: bytemuck::Pod>(
        &mut self,
        elements: &[T],
        target: u32,
        mut accessor: Value,
    ) -> usize {
        let view = json!({"buffer": 0, "byteOffset": self.bytes.len(), "byteLength": size_of_val(elements), "target": target});
        self.bytes.extend(bytemuck::cast_slice(elements));
        accessor["bufferView"] = self.views.len().into();
        accessor["count"] = elements.len().into();
        self.views.push(view);
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }

    fn add_mesh(&mut self, solid: &Solid, transform: &Transform) -> usize {
        let mut positions = Vec::new();
        let mut colours = Vec::new();
        let mut ids = Vec::new();
        let mut indices = Vec::new();
        let mut clusters = Vec::new();
        let moved = |position: [f32; 3]| match Vec3::from(position) {
            position if *transform == IDENTITY => position,
            position => affine(transform).transform_point3(position),
        };
        for piece in &solid.pieces {
            clusters.push(json!({
                "id": piece.id, "command": piece.made_by.command, "index": piece.made_by.record,
                "firstTriangle": indices.len() / 3, "triangles": piece.triangles.len(),
            }));
            indices.extend(
                piece
                    .triangles
                    .iter()
                    .flat_map(|it| it.corners)
                    .map(|it| it + positions.len() as u32),
            );
            // No triangle that is left uses a position that is not finite.
            let finite = |it: Vec3| {
                if it.is_finite() {
                    it
                } else {
                    moved(piece.positions[piece.triangles[0].corners[0] as usize])
                        .clamp(Vec3::MIN, Vec3::MAX)
                }
            };
            positions.extend(piece.positions.iter().map(|&it| finite(moved(it)).to_array()));
            let [red, green, blue] = piece.colour().map(linear);
            colours.resize(positions.len(), [red, green, blue, u8::MAX]);
            ids.resize(positions.len(), piece.id.map_or(-1.0, |id| id.0 as f32));
        }
        let corner = |pick: fn(Vec3, Vec3) -> Vec3| {
            positions.iter().map(|&it| Vec3::from(it)).reduce(pick).unwrap_or_default().to_array()
        };
        let min = corner(Vec3::min);
        let max = corner(Vec3::max);
        let attributes = json!({
            "POSITION": self.add_array(&positions, VERTICES, json!({"componentType": FLOAT, "type": "VEC3", "min": min, "max": max})),
            "COLOR_0": self.add_array(&colours, VERTICES, json!({"componentType": UNSIGNED_BYTE, "type": "VEC4", "normalized": true})),
            "_CLUSTER_ID": self.add_array(&ids, VERTICES, json!({"componentType": FLOAT, "type": "SCALAR"})),
        });
        let indices = self.add_array(
            &indices,
            INDICES,
            json!({"componentType": UNSIGNED_INT, "type": "SCALAR"}),
        );
        self.meshes.push(json!({
            "name": solid.labels.iter().cloned().chain([solid.made_by.to_string()]).collect::<Vec<_>>().join(" / "),
            "primitives": [{"attributes": attributes, "indices": indices, "material": 0}],
            "extras": {"clusters": clusters},
        }));
        self.meshes.len() - 1
    }

    fn json(&self, buffer: Value) -> Vec<u8> {
        let document = json!({
            "asset": {"version": "2.0", "generator": "clastrace"},
            "scene": 0,
            "scenes": [{"nodes": (0..self.nodes.len()).collect::<Vec<_>>()}],
            "nodes": self.nodes,
            "meshes": self.meshes,
            "materials": [{"doubleSided": true, "pbrMetallicRoughness": {"metallicFactor": 0}}],
            "accessors": self.accessors,
            "bufferViews": self.views,
            "buffers": [buffer],
        });
        document.to_string().into_bytes()
    }

    /// A `.gltf` file that holds its own data.
    pub fn to_text(&self) -> Vec<u8> {
        let data = base64::engine::general_purpose::STANDARD.encode(&self.bytes);
        self.json(json!({"byteLength": self.bytes.len(), "uri": format!("data:application/octet-stream;base64,{data}")}))
    }

    /// A `.glb` file, unless that would be more than its 4 GiB.
    pub fn to_binary(&self) -> Option<Vec<u8>> {
        let mut text = self.json(json!({"byteLength": self.bytes.len()}));
        text.resize(text.len().next_multiple_of(4), b' ');
        let length = |size: usize| u32::try_from(size).ok().map(u32::to_le_bytes);
        let header = [
            *b"glTF",
            2_u32.to_le_bytes(),
            length(28 + text.len() + self.bytes.len())?,
            length(text.len())?,
            *b"JSON",
        ];
        Some(
            [header.as_flattened(), &text, &length(self.bytes.len())?, b"BIN\0", &self.bytes]
                .concat(),
        )
    }
}
