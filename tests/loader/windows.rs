//! The Windows build, under wine.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::harness::{
    Case, LOST, Live, Ran, Validation, Wine, assert_as_meant, eventually, frames_of,
};
use crate::verifying::assert_every_back_end_verifies;

const CAPTURE: &str = "clastrace.exe capture --emulate -o t.clas";

fn start(wine: &Wine, flags: &str) -> Live {
    Live::start(wine.command(&format!("{CAPTURE} {flags} -- scenario.exe frames")))
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn a_windows_program_is_captured_as_meant_and_replays_on_linux() {
    let wine = Wine::start(Case::new());
    // The last returns from `main` without destroying its device.
    for scenario in ["modes", "threads", "devices", "formats abandon"] {
        let meant = wine.run(&format!("{CAPTURE} -- scenario.exe {scenario}")).succeeds().lines();
        assert_as_meant(&wine.case.run("dump --json t.clas").succeeds().lines(), &meant);
        assert_as_meant(&wine.run("clastrace.exe dump --json t.clas").succeeds().lines(), &meant);
    }
    assert_every_back_end_verifies(&wine.case, "t.clas");
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn a_linux_trace_replays_on_every_back_end() {
    let wine = Wine::start(Case::new());
    wine.case.capture("", "rays").succeeds();
    for (flags, backend) in
        [("--emulate", "native"), ("--backend khr", "khr"), ("--backend cpu", "cpu")]
    {
        let replay = format!("replay {flags} --verify --json t.clas");
        let here = wine.case.run(&replay).succeeds().json();
        let there = wine.run(&format!("clastrace.exe {replay}")).succeeds().json();
        assert_eq!([&there["backend"], &there["result"]], [backend, "passed"]);
        assert!(there["rays"] != 0 && there["triangles"] == here["triangles"], "{there}");
    }
    let gpu = wine.run("clastrace.exe devices --json").succeeds().json();
    assert_eq!(json!([gpu["native"], gpu["emulated"], gpu["khr"]]), json!([false, true, true]));
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn a_lost_device_is_salvaged_and_a_long_status_is_passed_on() {
    let wine = Wine::start(Case::new());
    let meant =
        wine.run(&format!("{CAPTURE} -- scenario.exe fault wild-vertices")).exits(LOST).lines();
    assert_as_meant(&wine.case.dump("t.clas"), &meant);
    assert_eq!(wine.case.info("t.clas")["lostDevices"].as_array().unwrap().len(), 1);

    // Only a Windows program sees all 32 bits.
    let script = format!("@{CAPTURE} -- scenario.exe frames\r\n@echo %errorlevel%\r\n");
    fs::write(wine.case.path("run.bat"), script).unwrap();
    let mut program = Live::start(wine.command("cmd /c run.bat"));
    program.draw(3);
    eventually(|| wine.case.run("info --json t.clas").stdout.contains("[[1,3]]"));
    program.send("vanish");
    let printed = program.finish().says("the trace is incomplete").stdout;
    assert_eq!(printed.trim_end(), 0xc000_0409_u32.cast_signed().to_string());
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn ctrl_c_finishes_the_trace_and_the_launcher_reports() {
    let wine = Wine::start(Case::new());
    let mut program = start(&wine, "");
    program.draw(3);
    eventually(|| wine.case.path("t.clas").metadata().is_ok_and(|file| file.len() > 16));
    program.signal_all(libc::SIGINT);
    eventually(|| program.has_exited());
    program.finish().says("3 frames");
    assert_eq!(wine.case.info("t.clas")["complete"], true);
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn a_key_or_a_file_triggers_and_a_signal_is_refused() {
    let wine = Wine::start(Case::new());
    let mut program = start(&wine, "--trigger file:now");
    program.draw(2);
    fs::write(wine.case.path("now"), "").unwrap();
    program.draw(3);
    program.finish().succeeds();
    assert_eq!(frames_of(&wine.case.dump("t.clas")), [3]);

    let mut program = start(&wine, "--last 9 --trigger F12 --quit");
    program.draw(4);
    program.send("F12");
    eventually(|| program.has_exited());
    program.finish().succeeds().says("the last frames are saved");
    assert_eq!(frames_of(&wine.case.dump("t.clas")), [1, 2, 3, 4]);

    wine.run(&format!("{CAPTURE} --trigger signal -- cmd")).exits(2).says("Windows has no signals");
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn the_flight_recorder_keeps_the_last_frames() {
    let wine = Wine::start(Case::new());
    let mut program = start(&wine, "--last 2");
    program.draw(6);
    program.finish().succeeds();
    assert_eq!(frames_of(&wine.case.dump("t.clas")), [5, 6]);
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn the_last_frames_survive_a_kill_and_an_exit_that_has_ended_the_layers_threads() {
    // Nothing can be cleaned up so late, which validation would report.
    let wine = Wine::start(Case::with(Validation::Off));
    for (order, status) in [("die", 9), ("late", 7)] {
        let command = format!("{CAPTURE} --last 2 -- scenario.exe frames idle");
        let mut program = Live::start(wine.command(&command));
        program.draw(6);
        program.send(order);
        let ran = program.finish().exits(status).says("the trace is incomplete");
        assert!(!ran.stderr.contains("did not start"), "{}", ran.stderr);
        assert_eq!(frames_of(&wine.case.dump("t.clas")), [5, 6]);
    }
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn the_installed_layer_is_off_until_its_variable_is_set() {
    let wine = Wine::start(Case::new());
    let [user, machine] =
        ["HKCU", "HKLM"].map(|it| format!(r"{it}\Software\Khronos\Vulkan\ImplicitLayers"));
    let is_registered = || {
        let listed = wine.command(&format!("reg query {user}")).output().unwrap().stdout;
        String::from_utf8_lossy(&listed)
            .contains("clastrace_capture_layer.json    REG_DWORD    0x0")
    };
    wine.run("clastrace.exe layer install").succeeds();
    assert!(is_registered());
    // Under wine every program is elevated, and the loader then reads only the machine's layers.
    wine.run(&format!("reg copy {user} {machine} /f")).exits(0);
    let game = || wine.command("clastrace.exe emulate -- scenario.exe counts");
    Ran::of(&mut game()).succeeds();
    assert!(!wine.case.path("scenario.clas").exists());
    let meant = Ran::of(game().env("CLASTRACE_CAPTURE", "1")).succeeds().lines();
    assert_as_meant(&wine.case.dump("scenario.clas"), &meant);

    wine.run(&format!("reg delete {machine} /f")).exits(0);
    wine.run("clastrace.exe layer uninstall").succeeds();
    assert!(!is_registered() && !wine.local_data().join("clastrace/installed").exists());
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn a_folder_that_everyone_can_write_is_not_used() {
    let wine = Wine::start(Case::new());
    let folder = wine.local_data().join("clastrace");
    fs::create_dir_all(&folder).unwrap();
    // wine shows this mode as an entry for Everyone.
    fs::set_permissions(&folder, Permissions::from_mode(0o777)).unwrap();
    let install = wine.run("clastrace.exe layer install");
    let capture = wine.run(&format!("{CAPTURE} -- scenario.exe counts"));
    fs::remove_dir_all(folder).unwrap();
    install.exits(2).says("clastrace can be written by other users");
    let meant = capture.succeeds().says("the layers go into a temporary folder").lines();
    assert_as_meant(&wine.case.dump("t.clas"), &meant);
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn settings_come_from_the_file_that_the_registry_names() {
    let wine = Wine::start(Case::new());
    let key = r"HKCU\Software\Khronos\Vulkan\Settings";
    fs::write(wine.case.path("mine.txt"), "clastrace_capture.frames = 2\r\n").unwrap();
    wine.run(&format!("reg add {key} /v mine.txt /t REG_DWORD /d 0 /f")).exits(0);
    let capture = wine.run(&format!("{CAPTURE} -- scenario.exe modes"));
    wine.run(&format!("reg delete {key} /f")).exits(0);
    capture.succeeds();
    assert_eq!(frames_of(&wine.case.dump("t.clas")), [2]);
}

#[test]
#[ignore = "`cargo xtask windows` runs it"]
fn the_demo_opens_the_inspector() {
    let wine = Wine::start(Case::with(Validation::Off).with_opengl());
    let mut demo = Live::start(wine.command("clastrace.exe demo --frames 1"));
    eventually(|| wine.display.colours() > 100 || demo.has_exited());
    assert!(!demo.has_exited(), "{}", demo.finish().stderr);
    assert_eq!(wine.case.info("demo.clas")["frames"], 1);
}
