//! Wavefront OBJ.

use super::{Mesh, MeshError};

pub fn read(text: &str) -> Result<Mesh, MeshError> {
    // Only positions and faces matter, so nothing else in the file can make it fail.
    let mut geometry = String::new();
    let lines = text.replace("\r\n", "\n").replace('\r', "\n").replace("\\\n", " ");
    for (number, line) in (1..).zip(lines.lines()) {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        let (kind, numbers): (_, Vec<_>) = match words.next() {
            Some(kind @ "v") => (kind, words.take(3).collect()),
            Some(kind @ "f") => {
                (kind, words.filter_map(|corner| corner.split('/').next()).collect())
            }
            _ => continue,
        };
        let invalid = |what: &str| Err(MeshError::Obj(format!("line {number} has {what}")));
        if let Some(word) = numbers.iter().find(|word| word.parse::<f32>().is_err()) {
            return invalid(&format!("{word:?} where a number such as 1.5 belongs"));
        }
        if kind == "v" && numbers.len() < 3 {
            return invalid("a vertex with fewer than three numbers");
        }
        geometry.extend([kind, " ", &numbers.join(" "), "\n"]);
    }
    let options = tobj::LoadOptions {
        triangulate: true,
        ignore_points: true,
        ignore_lines: true,
        single_index: false,
    };
    let (models, _) =
        tobj::load_obj_buf(&mut geometry.as_bytes(), &options, |_| Ok(Default::default()))
            .map_err(|error| MeshError::Obj(error.to_string()))?;
    let mut mesh = Mesh::default();
    for model in models {
        mesh.append(model.mesh.positions.as_chunks().0.to_vec(), &model.mesh.indices)?;
    }
    Ok(mesh)
}
