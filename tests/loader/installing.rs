//! The command away from its build: the layers that it carries, and where it puts them.

use std::env;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{
    Case, Live, Ran, Validation, assert_as_meant, frames_of, library_of, only_emulated,
    private_folder, set_up,
};

const CACHE: &str = ".cache/clastrace/layers";
const LIBRARY: &str = "libclastrace_capture_layer.so";

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

/// Every file under a folder.
fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

fn capture_libraries(folder: &Path) -> Vec<PathBuf> {
    files(folder).into_iter().filter(|path| path.ends_with(LIBRARY)).collect()
}

/// Not `fs::copy`: while that has the file open, another test's fork could keep it from being run.
fn copy_of_command(case: &Case, into: &Path) -> PathBuf {
    fs::create_dir_all(into).unwrap();
    assert!(Command::new("cp").arg(&case.executable).arg(into).status().unwrap().success());
    into.join("clastrace")
}

fn assert_works(executable: PathBuf) -> Case {
    let mut case = Case::new();
    case.executable = executable;
    case.capture_as_meant("modes");
    assert_eq!(
        case.run("replay --emulate --verify --json t.clas").succeeds().json()["result"],
        "passed"
    );
    case
}

#[test]
fn a_lone_copy_of_the_command_captures_and_replays_with_the_layers_of_this_build() {
    let elsewhere = private_folder();
    let case = assert_works(copy_of_command(&Case::new(), elsewhere.path()));
    let [unpacked] = &capture_libraries(case.home.path())[..] else { panic!("not one library") };
    assert!(fs::read(unpacked).unwrap() == fs::read(library_of(&capture_layer::MANIFEST)).unwrap());
}

#[test]
#[ignore = "`cargo xtask installs` runs it"]
fn what_cargo_installs_and_the_archive_both_work() {
    let [installed, unpacked] = ["CLASTRACE_TEST_INSTALLED", "CLASTRACE_TEST_UNPACKED"]
        .map(|name| PathBuf::from(env::var_os(name).expect("run `cargo xtask installs`")));
    for executable in [installed.join("bin/clastrace"), unpacked.join("clastrace")] {
        let case = assert_works(executable);
        let is_headless = env::var_os("CLASTRACE_TEST_HEADLESS").is_some();
        let why = if is_headless { "this build has no inspector" } else { "there is no display" };
        case.run("demo --frames 2").succeeds().says(why);
        case.run("inspect demo.clas").exits(2).says(why);
        assert_installed_layer_captures(&case);
    }
    for document in ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs/installing.md"] {
        assert!(unpacked.join(document).is_file(), "{document}");
    }
}

#[test]
fn reading_a_trace_unpacks_nothing() {
    let case = Case::new();
    case.capture("", "counts").succeeds();
    fs::remove_dir_all(case.home.path().join(".cache")).unwrap();
    for verb in ["info", "dump", "replay --backend cpu"] {
        case.run(&format!("{verb} t.clas")).succeeds();
    }
    assert_eq!(fs::read_dir(case.home.path()).unwrap().count(), 0);
}

#[test]
fn altered_layers_are_replaced_and_old_builds_cleared_away() {
    let case = Case::new();
    let unpack = || case.run("capture -- true").exits(0);
    let cache = case.home.path().join(CACHE);
    for old in 0..9 {
        fs::create_dir_all(cache.join(format!("clastrace_capture_layer-{old}"))).unwrap();
    }
    cache.ancestors().take(3).for_each(|folder| set_mode(folder, 0o755));
    unpack();
    assert_eq!(fs::read_dir(&cache).unwrap().count(), 4);

    let library = capture_libraries(&cache).remove(0);
    let folder = library.parent().unwrap();
    let manifest = library.with_file_name("clastrace_capture_layer.json");
    let state = || {
        let modes =
            [folder, &library, &manifest].map(|it| it.symlink_metadata().unwrap().permissions());
        (modes, [&library, &manifest].map(|it| fs::read(it).unwrap()), files(folder).len())
    };
    let good = state();
    let mut flipped = fs::read(&library).unwrap();
    *flipped.last_mut().unwrap() ^= 1;
    let alterations: [&dyn Fn(); 6] = [
        &|| fs::write(&library, &flipped).unwrap(),
        &|| fs::write(&manifest, "{}").unwrap(),
        &|| fs::write(folder.join("another.json"), "{}").unwrap(),
        &|| set_mode(&library, 0o666),
        &|| set_mode(folder, 0o777),
        &|| {
            fs::rename(&library, case.path("moved.so")).unwrap();
            symlink(case.path("moved.so"), &library).unwrap();
        },
    ];
    for (number, alter) in alterations.iter().enumerate() {
        alter();
        unpack();
        assert!(state() == good, "alteration {number}");
    }
}

#[test]
fn layers_stay_out_of_a_folder_that_others_can_write_or_replace() {
    for (name, mode) in
        [(CACHE, 0o1777), (".cache/clastrace", 0o770), (".cache", 0o707), ("", 0o777)]
    {
        let case = Case::new();
        let cache = case.home.path().join(CACHE);
        let open = case.home.path().join(name);
        fs::create_dir_all(&cache).unwrap();
        cache.ancestors().take(3).for_each(|folder| set_mode(folder, 0o755));
        set_mode(&open, mode);
        let why =
            format!("{} can be written by other users", open.canonicalize().unwrap().display());
        let meant = case.capture("", "counts").succeeds().says(&why).lines();
        assert_as_meant(&case.dump("t.clas"), &meant);
        assert_eq!(capture_libraries(case.home.path()), [""; 0].map(PathBuf::from));
    }

    // A link is judged by where it leads.
    let case = Case::new();
    let open = private_folder();
    set_mode(open.path(), 0o777);
    symlink(open.path(), case.home.path().join(".cache")).unwrap();
    let case = case.set("TMPDIR", open.path()).set("XDG_DATA_HOME", open.path());
    case.run("capture -- true").exits(2).says("the layers cannot be unpacked");
    case.run("layer install").exits(2).says("can be written by other users");
    assert!(files(open.path()).is_empty());
}

#[test]
fn a_cache_whose_name_the_loader_cannot_take_is_passed_over() {
    let case = Case::new();
    let cache = case.home.path().join("a:b");
    let case = case.set("XDG_CACHE_HOME", cache);
    let meant = case.capture("", "counts").succeeds().says("cannot take the name").lines();
    assert_as_meant(&case.dump("t.clas"), &meant);
}

#[test]
fn a_driver_that_anyone_could_have_put_beside_the_command_is_not_loaded() {
    only_emulated("it tries the fallback to lavapipe");
    let mut case = Case::with(Validation::Off);
    let above = private_folder();
    case.executable = copy_of_command(&case, &above.path().join("unpacked"));
    let system = above.path().join("system");
    let tools = &set_up().tools;
    fs::create_dir(&system).unwrap();
    symlink(tools.driver_manifest.parent().unwrap(), system.join("driver")).unwrap();
    let status = |mode| {
        set_mode(&system, mode);
        // The machine's own drivers are hidden.
        let mut devices = case.command("devices");
        devices
            .env_remove("VK_DRIVER_FILES")
            .env("XDG_DATA_DIRS", "/none")
            .env("XDG_CONFIG_DIRS", "/none");
        Ran::of(&mut devices).status
    };
    assert_eq!([status(0o755), status(0o777)], [Some(0), Some(3)]);
}

fn assert_installed_layer_captures(case: &Case) {
    assert!(case.run("layer install").succeeds().stdout.contains("CLASTRACE_CAPTURE=1 %command%"));
    Ran::of(&mut case.around("emulate", "resubmit")).succeeds();
    assert!(!case.path("scenario.clas").exists());

    // Frame marks are an extension that the layer itself has to supply.
    let mut game = case.around("emulate", "frames marks");
    game.env("CLASTRACE_CAPTURE", "1").env("VK_CLASTRACE_CAPTURE_FRAMES", "2");
    let mut game = Live::start(game);
    game.draw(3);
    game.finish().succeeds().says("capturing to");
    assert_eq!(frames_of(&case.dump("scenario.clas")), [2]);
    assert_eq!(case.info("scenario.clas")["commands"], 2);
}

#[test]
fn the_installed_layer_is_off_until_its_variable_is_set_and_leaves_nothing_behind() {
    for validation in [Validation::Below, Validation::Above] {
        let case = Case::with(validation);
        let data = case.home.path().join(".local/share");
        case.run("layer install").succeeds();
        assert_installed_layer_captures(&case);

        // The launcher captures once, and with its own layer.
        let case = case.set("CLASTRACE_CAPTURE", "1");
        case.capture_as_meant("resubmit");
        assert!(!case.path("t.2.clas").exists());
        fs::write(capture_libraries(&data).remove(0), "an older build").unwrap();
        let mut capture = case.around("capture --emulate -o own.clas", "resubmit");
        let folders = capture.get_envs().find(|it| it.0 == "VK_LAYER_PATH").and_then(|it| it.1);
        let folders = folders.unwrap().to_owned();
        capture.env_remove("VK_LAYER_PATH").env("VK_ADD_LAYER_PATH", folders);
        let meant = Ran::of(&mut capture).succeeds().lines();
        assert_as_meant(&case.dump("own.clas"), &meant);

        assert_eq!(case.run("layer uninstall").succeeds().stdout, "Removed the layer.\n");
        assert!(files(&data).is_empty());
        assert_eq!(case.run("layer uninstall").succeeds().stdout, "The layer is not installed.\n");
    }
}

#[test]
fn bash_completes_verbs_flags_and_values() {
    let case = Case::new();
    fs::write(case.path("script"), case.run("completions bash").succeeds().stdout).unwrap();
    let complete = |words: &str| {
        let script = format!(
            ". ./script; COMP_WORDS=(clastrace {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _clastrace clastrace \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo -n \"${{COMPREPLY[@]}}\""
        );
        Ran::of(case.program("bash").args(["-c", &script])).exits(0).stdout
    };
    let typed = ["cap", "layer un", "capture --emu", "replay --backend k"];
    assert_eq!(typed.map(complete), ["capture", "uninstall", "--emulate", "khr"]);
    for shell in ["zsh", "fish", "powershell", "elvish"] {
        assert!(
            case.run(&format!("completions {shell}")).succeeds().stdout.contains("trigger-frames")
        );
    }
}
