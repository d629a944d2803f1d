//! Fetches the tools and compiles the C programs, once.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use xtask::{System, TestTools};

pub struct SetUp {
    pub tools: TestTools,
    pub scenario: PathBuf,
    /// The folder of the layer that imitates a discrete GPU.
    pub discrete: PathBuf,
}

impl SetUp {
    /// Compiles against Khronos' header.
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
        cc.args(["-std=gnu11", "-g", "-Wall", "-Wno-missing-braces", "-I"])
            .arg(&self.tools.headers);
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
        let sources = Path::new(test_programs::SOURCES);
        let (scenarios, layer) = (files_in(sources), sources.join("discrete"));
        let mut hasher = DefaultHasher::new();
        scenarios
            .iter()
            .chain(&files_in(&layer))
            .for_each(|path| fs::read(path).unwrap().hash(&mut hasher));

        let built = temporary.join(format!("c-{:x}", hasher.finish()));
        let set_up = SetUp {
            tools: super::driver::tools(&mut system),
            scenario: built.join("scenario"),
            discrete: built,
        };
        if !set_up.scenario.exists() {
            fs::create_dir_all(&set_up.discrete).unwrap();
            fs::copy(layer.join("layer.json"), set_up.discrete.join("layer.json")).unwrap();
            set_up.compile(
                &[layer.join("layer.c")],
                &set_up.discrete.join("layer.so"),
                &["-shared", "-fPIC"],
            );
            set_up.compile(&scenario_sources(), &set_up.scenario, &["-lm", "-ldl", "-pthread"]);
        }
        set_up
    });
    &SET_UP
}
