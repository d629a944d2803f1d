//! Wavefront OBJ.

use super::{Mesh, MeshError};

pub fn read(text: &str) -> Result<Mesh, MeshError> {
    // Only positions and faces matter, so nothing else in the file can make it fail.
    let mut geometry = String::new();
    for line in text.replace("\r\n", "\n").replace('\r', "\n").replace("\\\n", " ").lines() {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        let kept: Vec<_> = match words.next() {
            Some(kind @ "v") => [kind].into_iter().chain(words.take(3)).collect(),
            Some(kind @ "f") => [kind]
                .into_iter()
                .chain(words.filter_map(|corner| corner.split('/').next()))
                .collect(),
            _ => continue,
        };
        geometry.extend([kept.join(" ").as_str(), "\n"]);
    }
    let options = tobj::LoadOptions {
        triangulate: true,
        ignore_points: true,
        ignore_lines: true,
        single_index: false,
    };
    let (models, _) =
        tobj::load_obj_buf(&mut geometry.as_bytes(), &options, |_| Ok(Default::default()))?;
    let mut mesh = Mesh::default();
    for model in models {
        mesh.append(model.mesh.positions.as_chunks().0.to_vec(), &model.mesh.indices)?;
    }
    Ok(mesh)
}
