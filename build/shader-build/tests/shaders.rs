//! The committed SPIR-V is what its sources compile to, and a build notices when it is not.

#![allow(clippy::unwrap_used)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use clastrace_shader_build::{Committed, Oldest, compile_all};
use tempfile::TempDir;

const GENERATED: &str = "#define SIZE 8\n";
const SHADER: &str = "#version 460\n#extension GL_GOOGLE_include_directive : require\n\
                      #include \"outer.glsl\"\nvoid main() {}\n";
const INNER: &str = "#include \"generated.glsl\"\nlayout(local_size_x = SIZE) in;\n";

#[test]
fn the_committed_spirv_is_what_glslang_makes_of_its_source() {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let all = Committed::find_all(&checkout).unwrap();
    assert!(!all.is_empty());
    let outdated: Vec<_> = all.iter().flat_map(|it| it.outdated_files().unwrap()).collect();
    assert!(outdated.is_empty(), "run `./dev shaders` to renew {outdated:#?}");
}

struct Package(TempDir);

impl Package {
    fn with_sources() -> Self {
        let package = Self(tempfile::tempdir().unwrap());
        package.write("shaders/a.comp", SHADER);
        package.write("shaders/outer.glsl", "#include \"deep/inner.glsl\"\n");
        package.write("shaders/deep/inner.glsl", INNER);
        package
    }

    /// Goes through both steps of `./dev shaders`.
    fn with_spirv() -> Self {
        let package = Self::with_sources();
        let heading = "// For Vulkan 1.1. `./dev shaders` writes this from build.rs.\n";
        package.write("spirv/generated.glsl", heading);
        package.run_build_script(&[("CLASTRACE_RENEW_SHADERS", "1")]);
        package.committed().renew().unwrap();
        package
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn committed(&self) -> Committed {
        Committed::of(self.0.path())
    }

    /// Gives what the script tells cargo.
    fn run_build_script(&self, environment: &[(&str, &str)]) -> String {
        fs::create_dir_all(self.path("out")).unwrap();
        let mut script = Command::new(std::env::current_exe().unwrap());
        script.args(["--exact", "a_crate_without_committed_spirv_is_compiled", "--nocapture"]);
        script.env("IS_BUILD_SCRIPT", "1").env("OUT_DIR", "out").envs(environment.iter().copied());
        let output = script.current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn build_errors(&self) -> Vec<String> {
        let said = self.run_build_script(&[]);
        said.lines().filter_map(|it| it.strip_prefix("cargo::error=")).map(str::to_owned).collect()
    }
}

/// Also serves as the build script of the other tests, in a process of its own.
#[test]
fn a_crate_without_committed_spirv_is_compiled() {
    if std::env::var_os("IS_BUILD_SCRIPT").is_some() {
        return compile_all(Oldest::Vulkan1_1, GENERATED);
    }
    let package = Package::with_sources();
    assert_eq!(package.build_errors(), [""; 0]);
    let spirv = fs::read(package.path("out/a.spv")).unwrap();
    assert_eq!(spirv[..8], [0x0723_0203_u32, 0x0001_0300].map(u32::to_le_bytes).concat());
    assert_eq!(spirv, fs::read(Package::with_spirv().path("spirv/a.spv")).unwrap());
    assert!(!package.path("spirv").exists());
}

#[test]
fn any_change_fails_the_build_with_one_line_until_it_is_renewed() {
    let changes: [fn(&Package); 7] = [
        |it| it.write("shaders/a.comp", &SHADER.replace("{}", "{ barrier(); }")),
        |it| it.write("shaders/deep/inner.glsl", &INNER.replace("= SIZE", "= SIZE * 2")),
        |it| it.write("shaders/b.comp", SHADER),
        |it| it.write("spirv/a.spv", "damaged"),
        |it| it.write("spirv/hashes.txt", "<<<<<<< HEAD\n"),
        |it| fs::remove_file(it.path("spirv/a.spv")).unwrap(),
        |it| fs::remove_file(it.path("shaders/a.comp")).unwrap(),
    ];
    for (number, change) in changes.iter().enumerate() {
        let package = Package::with_spirv();
        change(&package);
        let errors = package.build_errors();
        assert!(errors.len() == 1 && errors[0].ends_with("run `./dev shaders`"), "change {number}");
        assert!(!package.committed().outdated_files().unwrap().is_empty(), "change {number}");
        package.committed().renew().unwrap();
        assert_eq!(package.build_errors(), [""; 0], "change {number}");
        assert_eq!(package.path("out/a.spv").exists(), package.path("shaders/a.comp").exists());
    }
}

#[test]
fn other_definitions_or_another_vulkan_version_are_noticed() {
    let package = Package::with_spirv();
    assert!(package.committed().check(Oldest::Vulkan1_1, GENERATED).is_ok());
    assert!(package.committed().check(Oldest::Vulkan1_2, GENERATED).is_err());
    assert!(package.committed().check(Oldest::Vulkan1_1, "#define SIZE 9\n").is_err());

    // A renewal that stopped after storing the definitions has not renewed anything.
    let stored = fs::read_to_string(package.path("spirv/generated.glsl")).unwrap();
    package.write("spirv/generated.glsl", &stored.replace("SIZE 8", "SIZE 9"));
    assert!(package.committed().check(Oldest::Vulkan1_1, "#define SIZE 9\n").is_err());
}

#[test]
fn a_checkout_with_windows_line_endings_builds() {
    let package = Package::with_spirv();
    for name in
        ["shaders/a.comp", "shaders/deep/inner.glsl", "spirv/generated.glsl", "spirv/hashes.txt"]
    {
        package.write(name, &fs::read_to_string(package.path(name)).unwrap().replace('\n', "\r\n"));
    }
    assert_eq!(package.build_errors(), [""; 0]);
    let [built, committed] =
        ["out/a.spv", "spirv/a.spv"].map(|name| fs::read(package.path(name)).unwrap());
    assert_eq!(built, committed);
    assert!(package.committed().outdated_files().unwrap().is_empty());
}
