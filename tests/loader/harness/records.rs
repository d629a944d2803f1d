//! Compares what `dump --json` prints with what a scenario meant.

use serde_json::{Value, json};

/// A dumped cluster in the scenarios' form, which has each coordinate's bits. All NaNs count as one.
pub fn bits(cluster: &Value) -> Value {
    let bits = |number: &Value| match number {
        Value::String(name) => name.parse::<f32>().unwrap().to_bits(),
        number => number.to_string().parse::<f32>().unwrap().to_bits(),
    };
    let triangles = cluster["triangles"]
        .as_array()
        .unwrap()
        .iter()
        .map(|triangle| triangle.as_array().unwrap());
    assert!(triangles.clone().all(|triangle| triangle.len() == 9));
    json!({
        "id": cluster["id"],
        "bits": triangles.flatten().map(bits).collect::<Vec<_>>(),
        "geometryIndices": cluster["geometryIndices"],
        "geometryFlags": cluster["geometryFlags"],
    })
}

/// Each record has all that was meant, and a cluster exactly when one was.
#[track_caller]
pub fn assert_as_meant(records: &[Value], meant: &[Value]) {
    assert!(!meant.is_empty());
    for (record, meant) in records.iter().zip(meant) {
        let place = format!(
            "command {}, record {}: {}",
            meant["command"], meant["index"], record["problems"]
        );
        for (key, value) in meant.as_object().unwrap().iter().filter(|(key, _)| *key != "cluster") {
            assert_eq!(&record[key], value, "{key} of {place}");
        }
        assert_eq!(record.get("cluster").map(bits).as_ref(), meant.get("cluster"), "{place}");
    }
    assert_eq!(records.len(), meant.len());
}

/// The frames that records belong to, without those carried in.
pub fn frames_of(records: &[Value]) -> Vec<u64> {
    let own = records.iter().filter(|record| record["carried"] != true);
    let mut frames: Vec<_> = own.map(|record| record["frame"].as_u64().unwrap()).collect();
    frames.dedup();
    frames
}

/// For each BLAS that is built, its clusters by ascending ID.
pub fn geometry(records: &[Value]) -> Vec<Vec<Value>> {
    let cluster = |id: &Value| {
        let made = records
            .iter()
            .find(|record| record["command"] == id["command"] && record["index"] == id["index"]);
        bits(&made.unwrap()["cluster"])
    };
    let bottom_level = |record: &Value| {
        let mut clusters: Vec<_> =
            record.get("clusters")?.as_array()?.iter().map(cluster).collect();
        clusters.sort_by_key(|cluster| cluster["id"].as_u64());
        Some(clusters)
    };
    records.iter().filter_map(bottom_level).collect()
}
