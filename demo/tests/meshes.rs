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
            .contains("requires KHR_draco")
    );
}
