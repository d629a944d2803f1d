//! What lies around clusters: TLAS, ordinary BLAS, micromaps and pipelines.

use serde_json::{Value, json};

use crate::harness::{Case, LOST, Ran, Validation, only_emulated};
use crate::verifying::assert_every_back_end_verifies;

fn of_operation<'a>(records: &'a [Value], operation: &'a str) -> impl Iterator<Item = &'a Value> {
    records.iter().filter(move |record| record["op"] == operation)
}

/// Each geometry of each ordinary BLAS, as the scenarios print it.
fn meshes(records: &[Value]) -> Vec<Value> {
    let mesh = |part: &Value| {
        let coordinates =
            part.get("triangles")?.as_array()?.iter().flat_map(|it| it.as_array().unwrap());
        Some(
            json!({"bits": coordinates.map(|it| (it.as_f64().unwrap() as f32).to_bits()).collect::<Value>()}),
        )
    };
    records
        .iter()
        .filter_map(|record| record.get("parts")?.as_array())
        .flatten()
        .filter_map(mesh)
        .collect()
}

/// The format, stride, index type and range of each geometry of each ordinary BLAS.
fn inputs_of_meshes(records: &[Value]) -> Vec<Value> {
    let input = |part: &Value| {
        let triangles = &part["VkAccelerationStructureGeometryKHR"]["geometry"]["triangles"];
        let range = &part["VkAccelerationStructureBuildRangeInfoKHR"];
        assert!(range.is_object() && triangles["indexType"].is_number(), "{part}");
        json!([triangles["vertexFormat"], triangles["vertexStride"], triangles["indexType"], range])
    };
    of_operation(records, "build_bottom_level")
        .flat_map(|it| it["parts"].as_array().unwrap())
        .map(input)
        .collect()
}

/// The custom index, and the command and record of the BLAS, for each instance of each TLAS.
fn instances(records: &[Value]) -> Vec<Value> {
    let instance = |it: &Value| {
        json!([it["instanceCustomIndex"], it["bottomLevel"]["command"], it["bottomLevel"]["index"]])
    };
    of_operation(records, "build_top_level")
        .map(|it| it["instances"].as_array().unwrap().iter().map(instance).collect())
        .collect()
}

/// The program's own use of the extensions is valid too.
fn capture(scenario: &str) -> (Case, Vec<Value>, Vec<Value>) {
    let mut case = Case::with(Validation::Above);
    Ran::of(&mut case.around("emulate", scenario)).succeeds();
    case.validation = Validation::Below;
    let meant = case.capture("", scenario).succeeds().lines();
    let records = case.run("dump --json t.clas").succeeds().lines();
    assert!(records.iter().all(|record| record.get("problems").is_none()), "{records:?}");
    (case, meant, records)
}

#[test]
fn instances_lead_to_the_blas_that_is_in_their_memory() {
    let (case, meant, records) = capture("scene");
    assert!(meshes(&records) == meant && meant.len() == 7);
    let forwards = vec![
        json!([100, 2, 0]),
        json!([101, 1, 0]),
        json!([102, null, null]),
        json!([103, 4, 0]),
        json!([104, 2, 1]),
        json!([105, 2, 0]),
    ];
    let both = [json!(forwards), forwards.into_iter().rev().collect()];
    assert_eq!(instances(&records), both);
    assert_eq!(
        records.last().unwrap()["instances"][5]["transform"],
        json!([0.0, 2.0, f64::from(0.3_f32), 1.0, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, -1.0, 4.0])
    );
    assert!(
        case.run("dump --command 5 t.clas")
            .succeeds()
            .stdout
            .contains("the BLAS of command 2, record 1")
    );
    assert_every_back_end_verifies(&case, "t.clas");

    let replayed = case.replayed_records("t.clas");
    assert_eq!(meshes(&replayed), meant);
    assert_eq!(inputs_of_meshes(&replayed), inputs_of_meshes(&records));
    assert_eq!(of_operation(&replayed, "copy").count(), 1);
    let pointers = |record: &Value| {
        record["parts"][0]["VkAccelerationStructureGeometryKHR"]["geometry"]["instances"]["arrayOfPointers"].clone()
    };
    assert_eq!(
        of_operation(&replayed, "build_top_level").map(pointers).collect::<Vec<_>>(),
        [0, 1]
    );

    case.capture("--frames 4", "scene").succeeds();
    let excerpt = case.dump("t.clas");
    assert!(meshes(&excerpt) == meant && instances(&excerpt) == both[1..]);
    case.run("replay --emulate --verify t.clas").succeeds();

    let case = case.set("VK_CLASTRACE_EMULATION_DROP_INSTANCE", "4");
    let printed = case.run("replay --emulate --verify t.clas").exits(1).stdout;
    let blamed = "mismatch: frame 4, command 6, record 0: triangle 0 of the CLAS of command 0, record 0 in instance 4:";
    assert!(printed.contains(blamed), "{printed}");
}

#[test]
fn a_tlas_that_loses_the_device_is_salvaged() {
    let case = Case::new();
    case.capture("", "scene wild").exits(LOST).says("command 6 (build_top_level) was in flight");
    let last = case.dump("t.clas").pop().unwrap();
    assert_eq!(last["instances"].as_array().unwrap().len(), 5);
    assert_eq!(
        last["problems"],
        json!(["element 5 of the instances, at 0x123456789000, is outside every live buffer"])
    );
    case.run("replay --emulate t.clas").exits(1);
}

#[test]
fn boxes_and_bad_indices_are_named_and_the_rest_replays() {
    let case = Case::new();
    case.capture("", "odd_meshes").succeeds();
    for backend in ["--emulate", "--backend khr", "--backend cpu"] {
        let printed = case.run(&format!("replay {backend} --verify t.clas")).exits(1).stdout;
        for part in [
            "not reproduced: frame 1, command 0, record 0: it is built without its boxes",
            "error: frame 1, command 1, record 0: geometry 0: an index is 5, and only 3 vertices",
            "Replayed 3 commands",
        ] {
            assert!(printed.contains(part) && !printed.contains("mismatch"), "{printed}");
        }
    }
}

#[test]
fn every_format_and_index_type_of_the_older_extension() {
    only_emulated("it expects the emulation layer's warning");
    let (case, meant, records) = capture("nv_meshes");
    assert!(meshes(&records) == meant && meant.len() == 6);
    assert_eq!(records[0]["parts"][1]["VkGeometryTrianglesNV"]["indexCount"], 12);
    assert_eq!(instances(&records), [json!([[100, 0, 0]])]);
    case.capture("", "nv_meshes").says("creates and builds BLAS of triangles, and that is all");
    assert_every_back_end_verifies(&case, "t.clas");
}

#[test]
fn micromaps_are_rebuilt_for_the_clusters_that_name_them() {
    only_emulated("it expects micromaps to have no effect");
    let (mut case, _, records) = capture("micromaps");
    let contents = |records: &[Value]| {
        let micromap = |it: &Value| json!([it["subdivisionLevel"], it["format"], it["data"]]);
        let users =
            records.iter().filter(|it| it["micromapArray"] == json!({"command": 0, "index": 0}));
        json!([
            records[0]["micromaps"].as_array().unwrap().iter().map(micromap).collect::<Value>(),
            users.count()
        ])
    };
    let meant = json!([[[2, 2, "28292a2b"], [1, 1, "07"]], 2]);
    assert_eq!(contents(&records), meant);
    assert_eq!(contents(&case.replayed_records("t.clas")), meant);
    case.capture("--frames 2", "micromaps").succeeds();
    assert_eq!(contents(&case.dump("t.clas")), meant);

    case.validation = Validation::Above;
    for backend in ["--emulate", "--backend khr", "--backend cpu"] {
        let printed = case.run(&format!("replay {backend} --verify t.clas")).succeeds().stdout;
        assert_eq!(printed.matches("this back end cannot apply them").count(), 2, "{printed}");
    }
}

#[test]
fn each_pipeline_and_each_use_says_whether_it_allows_clusters() {
    let (case, _, records) = capture("pipelines");
    let info = case.info("t.clas");
    let pipeline = |it: &Value| {
        json!([
            it["pipeline"],
            it["allowClusterAccelerationStructure"],
            it["library"],
            it["libraries"]
        ])
    };
    assert_eq!(
        info["pipelines"].as_array().unwrap().iter().map(pipeline).collect::<Value>(),
        json!([
            [1, null, false, []],
            [2, true, true, []],
            [3, true, false, [2]],
            [4, false, false, []]
        ])
    );
    let call = |it: &Value| {
        ["pipeline", "allowClusterAccelerationStructure", "width", "height"]
            .map(|key| it["info"][key].clone())
    };
    assert_eq!(
        json!(of_operation(&records, "trace_rays").map(call).collect::<Vec<_>>()),
        json!([[4, 0, 4, 2], [3, 1, 3, 2], [1, 0, 1, 2], [1, 0, 0, 0]])
    );
    let printed = case.run("replay --emulate t.clas").succeeds().stdout;
    assert_eq!(printed.matches("its rays are not traced").count(), 1, "{printed}");
}

#[test]
fn updates_compactions_and_rays_reach_the_driver() {
    let (case, _, records) = capture("refits");
    let work = |records: &[Value]| -> Vec<_> {
        let members = ["mode", "compact", "allowClusterAccelerationStructure"];
        let work = |it: &Value| json!([it["op"], members.map(|member| &it["info"][member])]);
        records.iter().map(work).collect()
    };
    let replayed = case.replayed_records("t.clas");
    assert_eq!(work(&replayed), work(&records));
    assert_eq!(records.iter().filter(|it| it["info"]["mode"] == 1).count(), 2);
    let widths = of_operation(&replayed, "trace_rays").map(|it| &it["info"]["width"]);
    assert_eq!(widths.collect::<Vec<_>>(), [16 * 9; 2]);
    for backend in ["--emulate", "--backend khr"] {
        let report =
            case.run(&format!("replay {backend} --verify --json t.clas")).succeeds().json();
        assert_eq!(report["notes"], json!([]));
    }
}
