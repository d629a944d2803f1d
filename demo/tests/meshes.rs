//! Mesh files as tools and people write them.

#![allow(clippy::unwrap_used)]

use std::fs;

use base64::Engine;
use clastrace_demo::Mesh;

/// The corners of each triangle, or the error, for a file with these contents beside `data 1.bin`.
fn load(contents: &[u8]) -> Result<Vec<[[f32; 3]; 3]>, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data 1.bin"), buffer()).unwrap();
    fs::write(folder.path().join("mesh"), contents).unwrap();
    let mesh = Mesh::load(&folder.path().join("mesh")).map_err(|error| error.to_string())?;
    Ok(mesh
        .triangles
        .iter()
        .map(|corners| corners.map(|corner| mesh.positions[corner as usize]))
        .collect())
}

const SQUARE: [[[f32; 3]; 3]; 2] = [
    [[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [1.0, 1.0, 0.0]],
    [[-1.0, -1.0, 0.0], [1.0, 1.0, 0.0], [-1.0, 1.0, 0.0]],
];

#[test]
fn a_square_is_the_same_however_its_obj_file_is_written() {
    let plain = "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 4 0\nf 1 2 3\nf 1 3 4\n";
    let busy = "\u{feff}v 0 0 0 1 0 0\r\nmtllib missing.mtl\r\n  v\t4 0 0 # right\r\nv 4e0 4 0\r\nv 0 4 0\r\nusemtl x\r\nf -4/1/1 -3//2 \\\r\n -2/9 -1";
    let utf16: Vec<_> = busy.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = [b"# caf\xe9\r", plain.replace('\n', "\r").as_bytes()].concat();
    for file in [plain.as_bytes(), busy.as_bytes(), &utf16, &latin1] {
        assert_eq!(load(file), Ok(SQUARE.to_vec()));
    }
}

#[test]
fn what_exporters_and_editors_leave_in_an_obj_file_does_no_harm() {
    let corners = "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 4 0\n";
    let big_endian = format!("\u{feff}{corners}f 1 2 3 4");
    let big_endian: Vec<_> = big_endian.encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(load(&big_endian), Ok(SQUARE.to_vec()));
    for text in [
        format!("# From C:\\models\\\n{corners}g parts\\\nf 1 2 3 4"),
        format!("mtllib my materials.mtl\nmtllib\no\n{corners}usemtl\ns off\nvt 0\nvn x\nf 1/ 2/ 3// 4//"),
        format!("{corners}l 1 2\np 3\nf\nf 1 2\nf 1 2\\ \n3 +4\n\0\0\u{1a}"),
        format!("f 1 2 3 4\n{corners}v nan 99 99"),
        // Two files joined, each counting back from its own vertices.
        "\u{feff}v 0 0 0\nv 4 0 0\nv 4 4 0\nf -3 -2 -1\n\u{feff}v 0 0 0\nv 4. 4 -0\nv .0 +4 0\nf -3 -2 -1\0".into(),
    ] {
        assert_eq!(load(text.as_bytes()), Ok(SQUARE.to_vec()), "{text:?}");
    }
    let pentagon = load(format!("{corners}v -1 2 0\nf 1 2 3 4 5").as_bytes());
    assert_eq!(pentagon.unwrap().len(), 3);
}

#[test]
fn a_bad_obj_file_gets_its_cause_named() {
    let error = |text: &str| load(text.as_bytes()).unwrap_err();
    assert!(error("v 0 0 0\n").starts_with("has no triangles"));
    assert_eq!(
        error("v 0 0 0\nv 1 0 0\nv nan 1 0\nf 1 2 3\n"),
        "has a vertex that is not a finite number"
    );
    assert_eq!(
        error("# one\nv 0 0 0\nv 1,5 0 0\n"),
        "is not a valid OBJ file: line 3 has \"1,5\" where a number such as 1.5 belongs"
    );
    assert_eq!(
        error("v 0 0 0\nv 1 0\n"),
        "is not a valid OBJ file: line 2 has a vertex with fewer than three numbers"
    );
    for (face, cause) in [
        ("f 1 2 7", "a face with vertex 7, and they go from 1 to 3"),
        ("f 0 1 2", "a face with vertex 0, and they go from 1 to 3"),
        ("f -1 -2 -3", "a face with vertex -3, and 2 come before it"),
        ("f 1 2 2.5", "\"2.5\" where a vertex's number belongs"),
    ] {
        let text = format!("v 0 0 \\\n0\nv 1 0 0\n{face}\nv 0 1 0\n");
        assert_eq!(error(&text), format!("is not a valid OBJ file: line 4 has {cause}"));
    }
}

/// A 1 by 2 rectangle, then its indices.
fn buffer() -> Vec<u8> {
    let positions =
        [0.0_f32, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 2.0, 0.0, 0.0, 2.0, 0.0].map(f32::to_le_bytes);
    [positions.as_flattened(), [0_u16, 1, 2, 0, 2, 3].map(u16::to_le_bytes).as_flattened()].concat()
}

/// The parent node stretches the rectangle into a square.
fn gltf(uri: &str) -> String {
    format!(
        r#"{{"asset":{{"version":"2.0"}},"scenes":[{{"nodes":[0]}}],"nodes":[{{"scale":[2,1,1],"children":[1]}},{{"mesh":0}}],
        "meshes":[{{"primitives":[{{"attributes":{{"POSITION":0}},"indices":1}}]}}],"buffers":[{{{uri}"byteLength":60}}],
        "bufferViews":[{{"buffer":0,"byteLength":48}},{{"buffer":0,"byteOffset":48,"byteLength":12}}],
        "accessors":[{{"bufferView":0,"componentType":5126,"count":4,"type":"VEC3","min":[0,0,0],"max":[1,2,0]}},
        {{"bufferView":1,"componentType":5123,"count":6,"type":"SCALAR"}}]}}"#
    )
}

#[test]
fn gltf_buffers_may_be_embedded_beside_the_file_or_in_a_glb() {
    let encoded = base64::engine::general_purpose::STANDARD.encode(buffer());
    let embedded = gltf(&format!(r#""uri":"data:application/octet-stream;base64,{encoded}","#));
    let json = format!("{:1000}", gltf(""));
    let word = |value: u32| value.to_le_bytes().to_vec();
    let glb = [
        b"glTF".into(),
        word(2),
        word(1088),
        word(1000),
        b"JSON".into(),
        json.into(),
        word(60),
        b"BIN\0".into(),
        buffer(),
    ];
    for file in [embedded.into_bytes(), gltf(r#""uri":"data%201.bin","#).into_bytes(), glb.concat()]
    {
        assert_eq!(load(&file), Ok(SQUARE.to_vec()));
    }
}

#[test]
fn a_bad_gltf_file_gets_its_cause_named() {
    let error = |from: &str, to: &str| {
        load(gltf(r#""uri":"data%201.bin","#).replace(from, to).as_bytes()).unwrap_err()
    };
    assert!(error("data%201", "gone").contains("its buffer \"gone.bin\" cannot be read"));
    assert!(error(r#""count":4"#, r#""count":3"#).contains("names vertex 3"));
    assert!(error(r#""count":6"#, r#""count":600"#).contains("indices"));
    assert!(error(r#""count":4"#, r#""count":0"#).contains("positions"));
    assert!(error("5123", "5126").contains("indices"));
    assert!(error(r#"{"mesh":0}"#, r#"{"children":[0]}"#).contains("do not form a tree"));
    assert!(
        error(r#""scenes""#, r#""extensionsRequired":["KHR_draco_mesh_compression"],"scenes""#)
            .contains(
                "requires KHR_draco_mesh_compression, as its meshes are compressed with Draco"
            )
    );
}

#[test]
fn quantized_gltf_positions_are_read_in_every_integer_type() {
    let rectangle = [[0, 0, 0], [1, 0, 0], [1, 2, 0], [0, 2, 0]];
    for (component_type, size, first, step) in
        [(5120, 1, -32, 32), (5121, 1, 100, 64), (5122, 2, -512, 512), (5123, 2, 30_000, 4096)]
    {
        // Vertices keep their stride of 12 bytes.
        let mut bytes = buffer();
        for (vertex, corner) in bytes.chunks_mut(12).zip(rectangle) {
            for (component, value) in vertex.chunks_mut(size).zip(corner) {
                component.copy_from_slice(&i32::to_le_bytes(first + step * value)[..size]);
            }
        }
        let encoded = base64::engine::general_purpose::STANDARD.encode(bytes);
        for normalized in [false, true] {
            let file = gltf(&format!(r#""uri":"data:application/octet-stream;base64,{encoded}","#))
                .replace("5126", &format!(r#"{component_type},"normalized":{normalized}"#))
                .replace(r#""byteLength":48"#, r#""byteLength":48,"byteStride":12"#)
                .replace(
                    r#""scenes""#,
                    r#""extensionsRequired":["KHR_mesh_quantization"],"scenes""#,
                );
            let triangles = load(file.as_bytes()).unwrap();
            let found = triangles.as_flattened().as_flattened();
            let expected = SQUARE.as_flattened().as_flattened();
            assert_eq!(found.len(), expected.len());
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?}");
        }
    }
}

#[test]
fn a_concave_face_is_covered_exactly_from_whichever_corner_it_starts() {
    // A U that fills 12 of the 16 units of its square, and a dart that fills 4.
    let u: &[[i32; 2]] = &[[0, 0], [4, 0], [4, 4], [3, 4], [3, 2], [1, 2], [1, 4], [0, 4]];
    let dart: &[[i32; 2]] = &[[0, 0], [2, 2], [4, 0], [2, 4]];
    for (outline, units) in [(u, 12.0), (dart, 4.0)] {
        let count = outline.len();
        for (first, plane) in (0..count).flat_map(|first| (0..3).map(move |plane| (first, plane))) {
            let vertex = |&[a, b]: &[i32; 2]| {
                let [x, y, z] = [[a, b, 0], [b, 0, a], [0, b, a]][plane];
                format!("{x} {y} {z}\n")
            };
            let face = |base| (0..count).map(move |at| format!(" {}", (first + at) % count + base));
            let obj: String = outline.iter().map(|it| format!("v {}", vertex(it))).collect();
            let obj = format!("{obj}f{}", face(1).collect::<String>());
            let ply = format!(
                "{}{}{count}{}\n",
                ply_header("ascii", count, "float", "face"),
                outline.iter().map(vertex).collect::<String>(),
                face(0).collect::<String>()
            );
            for file in [obj, ply] {
                let area = |corners: &[[f32; 3]; 3]| {
                    let [a, b, c] = corners.map(glam::Vec3::from);
                    (b - a).cross(c - a).length() / 2.0
                };
                // Loading halves the lengths.
                let total: f32 = load(file.as_bytes()).unwrap().iter().map(area).sum();
                assert_eq!(4.0 * total, units, "{file}");
            }
        }
    }
}

fn ply_header(format: &str, vertices: usize, number: &str, faces: &str) -> String {
    let properties = ["x", "y", "z"].map(|name| format!("property {number} {name}\n")).concat();
    format!(
        "ply\nformat {format} 1.0\ncomment a test\nelement vertex {vertices}\n{properties}\
        element {faces} 1\nproperty list uchar int vertex_indices\nend_header\n"
    )
}

#[test]
fn ply_may_be_text_or_binary_of_either_byte_order() {
    let corners = SQUARE[0].iter().chain([&SQUARE[1][2]]).flatten();
    let text = ply_header("ascii", 4, "int", "face") + "0 0 0\n4 0 0\n4 4 0\n0 4 0\n4 0 1 2 3\n";
    let mut little = ply_header("binary_little_endian", 4, "float", "face").into_bytes();
    little.extend(corners.clone().flat_map(|it| it.to_le_bytes()));
    little.extend([4].into_iter().chain((0..4).flat_map(i32::to_le_bytes)));
    let mut big = ply_header("binary_big_endian", 4, "double", "face").into_bytes();
    big.extend(corners.flat_map(|&it| f64::from(it).to_be_bytes()));
    big.extend([4].into_iter().chain((0..4).flat_map(i32::to_be_bytes)));
    let from_windows =
        format!("\u{feff}{}", text.replace('\n', "\r\n").replace("indices", "index"));
    let strips = text.replace("face", "tristrips").replace("4 0 1 2 3", "7 0 1 2 -1 0 2 3");
    for file in [text.as_bytes(), from_windows.as_bytes(), strips.as_bytes(), &little, &big] {
        assert_eq!(load(file), Ok(SQUARE.to_vec()));
    }

    let error = |from: &str, to: &str| load(text.replace(from, to).as_bytes()).unwrap_err();
    assert!(error("1 2 3", "1 2 9").contains("names vertex 9"));
    assert_eq!(error("1 2 3", "1 2 -3"), "is not a valid PLY file: a face has vertex -3");
    assert!(error("element face", "element edge").starts_with("is a PLY point cloud"));
    assert!(load(&little[..little.len() - 3]).unwrap_err().starts_with("is not a valid PLY file"));
}

#[test]
fn stl_may_be_text_or_binary_whatever_its_first_word() {
    let solid = |corners: &[[f32; 3]; 3]| {
        let vertices = corners.map(|[x, y, z]| format!("  vertex {x:e} {y} {z}\n")).concat();
        format!(
            "solid\nfacet normal nan 0 0\n outer loop\n{vertices} endloop\nendfacet\nendsolid\n"
        )
    };
    let text: String = SQUARE.iter().map(solid).collect();
    let mut binary = format!("{:80}\x02\0\0\0", "solid from a CAD program\n").into_bytes();
    for corners in SQUARE {
        binary.extend([0; 12]);
        binary.extend(corners.as_flattened().iter().flat_map(|it| it.to_le_bytes()));
        binary.extend([0; 2]);
    }
    for file in [text.as_bytes(), text.to_uppercase().replace('\n', "\r\n").as_bytes(), &binary] {
        assert_eq!(load(file), Ok(SQUARE.to_vec()));
    }
    assert!(load(&text.as_bytes()[..70]).unwrap_err().starts_with("is not a valid STL file"));
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (start, cause) in [
        (&b"DRACO\x02\x02"[..], "is compressed with Draco; give an OBJ"),
        (b"Kaydara FBX Binary  \0", "is an FBX file; give an OBJ"),
        (b"\x1f\x8b\x08", "is compressed with gzip; give an OBJ"),
    ] {
        assert!(load(start).unwrap_err().starts_with(cause));
    }
}
