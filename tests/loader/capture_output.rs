//! Where a trace goes, and what `capture` says when there is none.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::UnixListener;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::harness::{Case, Live, Ran, assert_as_meant, frames_of};

/// Makes permissions count for root too.
fn without_privilege(command: &mut Command) -> &mut Command {
    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    // SAFETY: `prctl` may be called between fork and exec. It fails for a user who has nothing to drop.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE);
            Ok(())
        })
    }
}

fn names_in(case: &Case) -> Vec<String> {
    let entries = fs::read_dir(case.path("")).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_program_starts() {
    let case = Case::new();
    fs::write(case.path("locked.clas"), "precious").unwrap();
    fs::create_dir(case.path("locked")).unwrap();
    assert!(case.program("mkfifo").arg("locked.pipe").status().unwrap().success());
    for name in ["locked", "locked.clas", "locked.pipe"] {
        fs::set_permissions(case.path(name), Permissions::from_mode(0o555)).unwrap();
    }
    symlink("no/such.clas", case.path("dangling")).unwrap();
    symlink("loop", case.path("loop")).unwrap();
    let _socket = UnixListener::bind(case.home.path().join("socket")).unwrap();
    let before = names_in(&case);

    for (output, why) in [
        ("no/such/folder/x.clas", "there is no folder no/such/folder"),
        ("dangling", "there is no folder"),
        ("locked", "names a folder"),
        ("new/", "names a folder"),
        ("new/.", "names a folder"),
        ("~", "names a folder"),
        ("locked/x.clas", "no file can be made in locked (permission denied)"),
        ("locked.clas", "Permission denied"),
        ("locked.pipe", "Permission denied"),
        ("locked.clas/x.clas", "Not a directory"),
        ("loop", "Too many levels"),
        ("~/socket", "it is a socket"),
        ("/dev/fd/77", "no file can be made"),
        (&"x".repeat(300), "too long"),
    ] {
        let mut command = case.command(&format!("capture -o {output} -- touch started"));
        let ran = Ran::of(without_privilege(&mut command)).exits(2).says(why);
        assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
    }
    assert_eq!(names_in(&case), before);
    assert_eq!(fs::read(case.path("locked.clas")).unwrap(), b"precious");
}

#[test]
fn the_check_of_an_output_leaves_no_trace_of_itself() {
    let case = Case::new();
    fs::write(case.path("old.clas"), "precious").unwrap();
    symlink("target.clas", case.path("link.clas")).unwrap();
    // Nobody reads this pipe, so opening it would never return.
    assert!(case.program("mkfifo").arg("pipe").status().unwrap().success());
    for output in ["new.clas", "old.clas", "link.clas", "pipe", "/dev/null", "/dev/stdout"] {
        case.run(&format!("capture -o {output} -- true")).exits(0).says("nothing was captured");
    }
    assert_eq!(names_in(&case), ["link.clas", "old.clas", "pipe"]);
    assert_eq!(fs::read(case.path("old.clas")).unwrap(), b"precious");
}

#[test]
fn a_trace_goes_through_a_descriptor_of_the_shell() {
    let case = Case::new();
    let capture = case.around("capture --emulate -o /dev/fd/3", "script bb");
    let mut shell = case.program("sh");
    shell.args(["-c", r#""$@" 3>&1 | cat > t.clas"#, "sh"]);
    Ran::of(shell.arg(capture.get_program()).args(capture.get_args())).succeeds();
    assert_eq!(frames_of(&case.dump("t.clas")), [1, 2]);
}

#[test]
fn a_tilde_that_no_shell_has_seen_is_the_home_folder() {
    let case = Case::new();
    let home = case.home.path().to_owned();
    let frames_at_home = |case: &Case, name: &str| {
        fs::copy(home.join(name), case.path("t.clas")).unwrap();
        frames_of(&case.dump("t.clas"))
    };
    let flags = "capture --emulate --output=~/flag.clas --trigger file:~/now";
    let mut program = Live::start(case.around(flags, "frames"));
    program.draw(1);
    fs::write(home.join("now"), "").unwrap();
    program.draw(2);
    program.finish().succeeds();
    assert_eq!(frames_at_home(&case, "flag.clas"), [2]);

    let settings = "clastrace_capture.output = ~/file.clas\nclastrace_capture.trigger = file:~/now";
    fs::write(home.join("mine.txt"), settings).unwrap();
    fs::write(home.join("now"), "").unwrap();
    let case = case.set("VK_LAYER_SETTINGS_PATH", "~/mine.txt");
    Ran::of(&mut case.around("capture --emulate", "script bb")).succeeds();
    assert_eq!(frames_at_home(&case, "file.clas"), [1]);

    let case = case.set("VK_CLASTRACE_CAPTURE_OUTPUT", "~/variable.clas");
    Ran::of(&mut case.around("capture --emulate", "script bqb")).succeeds();
    assert_eq!(frames_at_home(&case, "variable.clas"), [2]);

    // Only a whole first component counts.
    let case = Case::new();
    let meant = Ran::of(&mut case.around("capture --emulate -o ~t.clas", "secondaries")).lines();
    assert_as_meant(&case.dump("~t.clas"), &meant);
}

#[test]
fn frames_that_miss_every_cluster_command_are_not_blamed_on_the_extension() {
    let too_early = "had not run a cluster command yet; choose later frames";
    let missed = "frames 1-8 were too early or too late";
    let unused = "turned on VK_NV_cluster_acceleration_structure, but ended before";
    for (flags, script, why) in [
        ("--frames 1-8 --quit", "eeeeeeeew", too_early),
        ("--frames 1-8 --quit", "zeeeeeeeew", missed),
        ("--frames 1-8 --quit", "eee", unused),
        ("--frames 1-8", "zeee", missed),
        ("--trigger label", "b", "no trigger fired before"),
        ("", "e", unused),
    ] {
        let ran = Case::new().capture(flags, &format!("script {script}")).exits(0).says(why);
        assert!(!ran.stderr.contains("never used"), "{}", ran.stderr);
    }
}
