//! `cargo install` needs no more than Rust and a C compiler.

/// The crates that drive a compiler through `cc`, and are known to give it only C.
const COMPILE_ONLY_C: [&str; 2] = ["wayland-backend", "zstd-sys"];

#[test]
fn nothing_that_the_command_depends_on_compiles_cpp() -> anyhow::Result<()> {
    let mut tree = xtask::cargo();
    tree.args(["tree", "--locked", "--package=clastrace", "--edges=normal,build"]);
    let output = tree.args(["--invert=cc", "--depth=1", "--prefix=none"]).output()?;
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let listed = String::from_utf8(output.stdout)?;
    // The first line is `cc` itself.
    let users: Vec<_> = listed.lines().skip(1).filter_map(|it| it.split(' ').next()).collect();
    assert_eq!(users, COMPILE_ONLY_C, "list a new crate here only if it needs no C++");
    Ok(())
}
