//! Wavefront OBJ.

use super::error::MeshError;
use super::triangles::Mesh;

/// The words of a line, without its comment. Joined files have a byte order mark in the middle, and
/// old ones end in NUL or Ctrl-Z.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let is_space = |it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\0' | '\u{1a}');
    line.split('#').next().unwrap_or_default().split(is_space).filter(|word| !word.is_empty())
}

/// The line number, kind and numbers of each vertex and face. Only these go on after a backslash:
/// in other lines it is more likely the end of a Windows path.
fn statements(text: &str) -> Vec<(usize, &str, Vec<&str>)> {
    let mut lines = (1..).zip(text.split('\n'));
    let mut found = Vec::new();
    while let Some((number, line)) = lines.next() {
        let mut first = words(line);
        let Some(kind @ ("v" | "f")) = first.next() else { continue };
        let mut rest: Vec<_> = first.collect();
        while let Some(last) = rest.pop_if(|last| last.ends_with('\\')) {
            rest.extend(words(last.trim_end_matches('\\')));
            rest.extend(words(lines.next().map_or("", |(_, line)| line)));
        }
        found.push((number, kind, rest));
    }
    found
}

/// The positions and faces alone, so that nothing else in the file can make it fail.
fn geometry(text: &str) -> Result<String, MeshError> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let statements = statements(&text);
    let total = statements.iter().filter(|(_, kind, _)| *kind == "v").count() as i64;
    let mut geometry = String::new();
    let mut so_far = 0;
    for (number, kind, mut numbers) in statements {
        let invalid = |what: String| MeshError::Obj(format!("line {number} has {what}"));
        if kind == "v" {
            so_far += 1;
            // A weight or a colour may follow.
            numbers.truncate(3);
            if let Some(word) = numbers.iter().find(|word| word.parse::<f32>().is_err()) {
                return Err(invalid(format!("{word:?} where a number such as 1.5 belongs")));
            }
            if numbers.len() < 3 {
                return Err(invalid("a vertex with fewer than three numbers".into()));
            }
        }
        if kind == "f" {
            for corner in &mut numbers {
                *corner = corner.split('/').next().unwrap_or_default();
                let index: i64 = corner
                    .parse()
                    .map_err(|_| invalid(format!("{corner:?} where a vertex's number belongs")))?;
                if !(1..=total).contains(&index) && !(-so_far..0).contains(&index) {
                    let known = if index < 0 {
                        format!("{so_far} come before it")
                    } else {
                        format!("they go from 1 to {total}")
                    };
                    return Err(invalid(format!("a face with vertex {index}, and {known}")));
                }
            }
        }
        if numbers.len() >= 3 {
            geometry.extend([kind, " ", &numbers.join(" "), "\n"]);
        }
    }
    Ok(geometry)
}

pub fn read(text: &str) -> Result<Mesh, MeshError> {
    let geometry = geometry(text)?;
    let options = tobj::LoadOptions {
        triangulate: false,
        ignore_points: true,
        ignore_lines: true,
        single_index: false,
    };
    let (models, _) =
        tobj::load_obj_buf(&mut geometry.as_bytes(), &options, |_| Ok(Default::default()))
            .map_err(|error| MeshError::Obj(error.to_string()))?;
    let mut mesh = Mesh::default();
    for tobj::Model { mesh: part, .. } in models {
        // The crate lists no sizes if all faces are triangles.
        let sizes = part.face_arities.iter().copied().chain(std::iter::repeat(3));
        let mut rest = &part.indices[..];
        let faces = sizes.map_while(|size| rest.split_off(..size as usize));
        mesh.append_faces(part.positions.as_chunks().0.to_vec(), faces)?;
    }
    Ok(mesh)
}
