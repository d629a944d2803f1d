//! The `demo` crate.

use std::fmt::Debug;
use std::io;
use std::path::Path;

use demo::{Mesh, MeshError, RAYS, Scene};

const _: usize = RAYS;

all_fields!(Mesh { positions: Vec<[f32; 3]>, triangles: Vec<[u32; 3]> });
implements!(Mesh: Send, Sync, Debug, Default);
const _: fn(&Path) -> Result<Mesh, MeshError> = Mesh::load;
const _: fn() -> Mesh = Mesh::generated;

all_variants! { MeshError {
    Io(io::Error), Obj(String), Gltf(String), Empty, MissingVertex(u32), NotFinite,
}}
implements!(MeshError: Send, Sync, std::error::Error, From<io::Error>);

const _: fn(&Mesh) -> gpu::Result<Scene> = Scene::new;
const _: fn(&Scene) -> &str = Scene::device_name;
const _: fn(&Scene) -> u32 = Scene::cluster_count;
const _: fn(&mut Scene) -> gpu::Result<Vec<Option<f32>>> = Scene::draw;
