//! Where the C test programs and their compiled shaders are. They share no code with clastrace.

pub const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/c");
/// Holds shaders that Slang compiled.
pub const SLANG_SHADERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/slang");
pub const SHADERS: &str = env!("OUT_DIR");

/// How the C programs are compiled, for Linux and for Windows.
pub const C_FLAGS: [&str; 4] = ["-std=gnu11", "-Wall", "-Wextra", "-Werror"];

/// What the benchmark's program is compiled from.
pub fn workload_sources() -> [std::path::PathBuf; 10] {
    [
        "device",
        "structures",
        "system",
        "workloads/main",
        "workloads/batch",
        "workloads/scenes",
        "workloads/whole_frames",
        "workloads/buffers",
        "workloads/calls",
        "workloads/capture_time",
    ]
    .map(|name| format!("{SOURCES}/{name}.c").into())
}
