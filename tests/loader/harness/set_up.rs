//! Fetches the tools and compiles the C programs, once.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use xtask::{System, TestTools};

use super::driver;

pub struct SetUp {
    pub tools: TestTools,
    pub scenario: PathBuf,
    /// The folder of the layer that imitates a discrete GPU.
    pub discrete: PathBuf,
}

impl SetUp {
    /// Compiles against Khronos' header. Any warning is an error.
    pub fn compile(&self, sources: &[PathBuf], output: &Path, flags: &[&str]) {
        self.compile_with(Command::new("cc"), sources, output, flags);
    }

    pub fn compile_with(
        &self,
        mut cc: Command,
        sources: &[PathBuf],
        output: &Path,
        flags: &[&str],
    ) {
        cc.args(test_programs::C_FLAGS).args(["-g", "-I"]).arg(&self.tools.headers);
        let compiled = cc.args(sources).arg("-o").arg(output).args(flags).output().unwrap();
        assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.filter(|path| path.is_file()).collect();
    files.sort();
    files
}

pub fn scenario_sources() -> Vec<PathBuf> {
    let mut files = files_in(Path::new(test_programs::SOURCES));
    files.retain(|path| path.extension().is_some_and(|end| end == "c"));
    files
}

/// The shared library that cargo has built for a layer.
pub fn library_of(layer: &gpu::layer::Manifest) -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(format!("lib{}.so", layer.library))
}

pub fn set_up() -> &'static SetUp {
    static SET_UP: LazyLock<SetUp> = LazyLock::new(|| {
        let temporary = Path::new(env!("CARGO_TARGET_TMPDIR"));
        // It holds a lock, which also keeps other test processes from compiling at the same time.
        let mut system = System::new(temporary.parent().unwrap()).unwrap();
        let tools = driver::tools(&mut system);
        let built = temporary.join(format!("c-{:x}", hash_of_inputs(&tools)));
        let set_up = SetUp { tools, scenario: built.join("scenario"), discrete: built };
        if !set_up.scenario.exists() {
            compile_programs(&set_up);
        }
        set_up
    });
    &SET_UP
}

fn discrete_layer_sources() -> PathBuf {
    Path::new(test_programs::SOURCES).join("discrete")
}

fn hash_of_inputs(tools: &TestTools) -> u64 {
    let mut hasher = DefaultHasher::new();
    test_programs::C_FLAGS.hash(&mut hasher);
    tools.headers.hash(&mut hasher);
    for folder in [test_programs::SOURCES.into(), discrete_layer_sources()] {
        for file in files_in(&folder) {
            fs::read(file).unwrap().hash(&mut hasher);
        }
    }
    hasher.finish()
}

fn compile_programs(set_up: &SetUp) {
    let layer = discrete_layer_sources();
    let built = &set_up.discrete;
    fs::create_dir_all(built).unwrap();
    fs::copy(layer.join("layer.json"), built.join("layer.json")).unwrap();
    // It stays loaded, so that it can object to calls that come after the instance.
    let flags = ["-shared", "-fPIC", "-Wl,-z,nodelete"];
    set_up.compile(&[layer.join("layer.c")], &built.join("layer.so"), &flags);

    // The scenario gets its name last, so an interrupted build is not taken for a whole one.
    let unfinished = built.join("unfinished");
    set_up.compile(&scenario_sources(), &unfinished, &["-lm", "-ldl", "-pthread"]);
    fs::rename(unfinished, &set_up.scenario).unwrap();
}
