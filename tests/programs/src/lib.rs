//! Where the C test programs and their compiled shaders are. They share no code with clastrace.

pub const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/c");
pub const SHADERS: &str = env!("OUT_DIR");

/// What the benchmark's program is compiled from.
pub fn workload_sources() -> [std::path::PathBuf; 6] {
    ["device", "system", "workloads/main", "workloads/batch", "workloads/scenes", "workloads/calls"]
        .map(|name| format!("{SOURCES}/{name}.c").into())
}
