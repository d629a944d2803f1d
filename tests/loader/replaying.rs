//! A capture is what its program meant, and its replay hands the driver the same again.

use replayer::Report;
use replayer::cpu::{BottomLevel, Cpu};
use serde_json::{Value, json};
use traces::Trace;

use crate::harness::{Case, Validation, geometry};

/// A record without what a replay may change: its frame, and each address but for being null.
fn without_addresses(value: &Value) -> Value {
    match value {
        Value::String(text) if text.starts_with("0x") => json!(text != "0x0"),
        Value::Array(all) => all.iter().map(without_addresses).collect(),
        Value::Object(members) => {
            let kept = members.iter().filter(|(key, _)| *key != "frame" && *key != "size");
            kept.map(|(key, value)| (key.clone(), without_addresses(value))).collect()
        }
        other => other.clone(),
    }
}

fn assert_replays_alike(case: &Case, records: &[Value]) {
    let replayed = case.replayed_records("t.clas");
    for (replayed, captured) in replayed.iter().zip(records) {
        assert_eq!(without_addresses(replayed), without_addresses(captured));
        for array in ["indexBuffer", "vertexBuffer", "geometryIndexAndFlagsBuffer"] {
            let last_digit = |record: &Value| record["info"][array].as_str()?.chars().last();
            assert_eq!(last_digit(replayed), last_digit(captured), "the alignment of {array}");
        }
    }
    assert_eq!(replayed.len(), records.len());

    let clusters: Vec<_> = records.iter().filter_map(|record| record.get("cluster")).collect();
    let triangles: usize =
        clusters.iter().map(|cluster| cluster["triangles"].as_array().unwrap().len()).sum();
    let report = case.run("replay --backend cpu --json --loop 2 t.clas").succeeds().json();
    assert_eq!(
        [&report["clusters"], &report["triangles"], &report["errors"]],
        [2 * clusters.len(), 2 * triangles, 0]
    );
}

/// The scenario also exits without destroying its device.
#[test]
fn every_format_index_type_stride_and_alignment() {
    let case = Case::new();
    assert_replays_alike(&case, &case.capture_as_meant("formats abandon"));
}

#[test]
fn every_operation_mode_and_indirection() {
    let mut case = Case::new();
    assert_replays_alike(&case, &case.capture_as_meant("modes"));

    let kept = |trace: &str| -> Vec<_> {
        let kept = |command: &Value| {
            let info = &command["info"];
            let strides = ["dstAddressesArray", "dstSizesArray", "srcInfosArray"]
                .map(|array| &info[array]["stride"]);
            json!([
                command["op"],
                command["mode"],
                info["addressResolutionFlags"],
                strides,
                info["input"]
            ])
        };
        case.dump(&format!("{trace} --parameters")).iter().map(kept).collect()
    };
    let captured = kept("t.clas");
    assert_eq!(kept("replayed.clas"), captured);
    let flags: Vec<_> = captured[..8].iter().map(|command| &command[2]).collect();
    assert_eq!(flags, [1, 2, 4, 8, 16, 32, 63, 0]);

    case.validation = Validation::Above;
    case.run("replay --emulate t.clas").succeeds();
}

#[test]
fn moves_that_overlap_their_own_sources() {
    let case = Case::new();
    assert_replays_alike(&case, &case.capture_as_meant("overlapping_moves"));
}

#[test]
fn the_cpu_back_end_finds_the_hits_that_brute_force_does() {
    let case = Case::new();
    let meant = geometry(&case.capture_as_meant("rays"));
    let mut checked = 0;
    let check = |id: cluster::ObjectId, built: &BottomLevel| {
        for (x, y) in
            (0..400).map(|ray| ((ray % 20) as f32 * 0.1013 - 1.0, (ray / 20) as f32 * 0.0989 - 1.0))
        {
            let nearest = brute_force(&meant[id.record.position()], x, y);
            let hit = built.cast([x, y, 10.0], [0.0, 0.0, -1.0]);
            assert_eq!(
                hit.map(|hit| (u64::from(hit.cluster.0), hit.primitive_index)),
                nearest.map(|it| (it.1, it.2))
            );
            assert!(
                hit.zip(nearest)
                    .is_none_or(|(hit, nearest)| (hit.distance - nearest.0).abs() < 1e-3)
            );
            checked += usize::from(hit.is_some());
        }
    };
    replayer::replay(
        &mut Trace::open(&case.path("t.clas")).unwrap(),
        &mut Cpu(check),
        &mut Report::default(),
    )
    .unwrap();
    assert!(checked > 100, "{checked}");
}

/// The distance, cluster ID and primitive index for a ray that comes down from z = 10.
fn brute_force(clusters: &[Value], x: f32, y: f32) -> Option<(f32, u64, u32)> {
    let mut hits = Vec::new();
    for cluster in clusters {
        let numbers = cluster["bits"]
            .as_array()
            .unwrap()
            .iter()
            .map(|bits| f32::from_bits(bits.as_u64().unwrap() as u32));
        for (primitive, triangle) in (0..).zip(numbers.collect::<Vec<_>>().chunks(9)) {
            let corner = |at: usize| &triangle[at % 3 * 3..];
            let weights = [0, 1, 2].map(|at| {
                let (a, b) = (corner(at + 1), corner(at + 2));
                (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x)
            });
            let weights = weights.map(|weight| weight / weights.iter().sum::<f32>());
            if weights.iter().all(|&weight| weight >= 0.0) {
                let z: f32 = (0..3).map(|at| weights[at] * corner(at)[2]).sum();
                hits.push((10.0 - z, cluster["id"].as_u64().unwrap(), primitive));
            }
        }
    }
    hits.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))
}
