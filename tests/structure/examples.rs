//! Tests the checks themselves, on small crates that break the rules and on some that keep them.

use std::path::Path;

use crate::report::Report;

fn report(files: &[(&str, &str)]) -> Report {
    Report::of(Path::new("lib.rs"), &|path| {
        let file = files.iter().find(|(name, _)| Path::new(name) == path);
        file.map(|(_, text)| text.to_string())
    })
}

/// The first line of each message.
fn chains(files: &[(&str, &str)]) -> Vec<String> {
    report(files).cycles.iter().map(|it| it.lines().next().unwrap().to_owned()).collect()
}

/// Whether this code in `b.rs` closes a circle with `a.rs`, which uses `b`.
fn closes_circle(code: &str) -> bool {
    let root = "mod a; mod b; mod c; pub use a::{A, Made, run, A as Renamed}; pub use c::C;";
    let a = "use crate::b::B; pub struct A; pub fn run() {} define!(Made);
             #[macro_export] macro_rules! shout { () => {} }";
    let b = format!("pub struct B; {code}");
    !chains(&[("lib.rs", root), ("a.rs", a), ("b.rs", &b), ("c.rs", "pub struct C;")]).is_empty()
}

#[test]
fn a_circle_is_reported_with_its_chain_and_files() {
    let report = report(&[
        ("lib.rs", "mod a; mod b; mod c;"),
        ("a.rs", "use crate::b::B; pub struct A;"),
        ("b.rs", "\npub struct B(super::c::C);"),
        ("c.rs", "use crate::a::A; pub struct C;"),
    ]);
    let expected = "crate::a -> crate::b -> crate::c -> crate::a
    a.rs:1 uses crate::b::B of b.rs
    b.rs:2 uses super::c::C of c.rs
    c.rs:1 uses crate::a::A of a.rs";
    assert_eq!(report.cycles, [expected]);
}

#[test]
fn every_way_to_use_a_module_counts() {
    for code in [
        "use crate::a::A;",
        "use crate::{C, a::{A as Other}};",
        "use crate::A;",
        "use super::Renamed;",
        "use crate::Made;",
        "use crate::a::*; fn f(_: A) {}",
        "use crate::a::*; fn f(_: Made) {}",
        "use crate::a; fn f() { a::run() }",
        "use crate::a::{self as other}; fn f() { other::run() }",
        "pub use crate::a::run; fn f() { run() }",
        "fn f() { use crate::a::run; }",
        "fn f(_: Vec<crate::A>) {}",
        "impl crate::A {}",
        "fn f() { println!(\"{:?}\", [self::super::run()]) }",
        "fn f() { crate::shout!() }",
        "macro_rules! m { () => { $crate::a::run() } }",
        "#[arg(parser = crate::run)] struct S;",
        "#[cfg(not(test))] use crate::A;",
        "mod inner { use crate::A; }",
    ] {
        assert!(closes_circle(code), "{code}");
    }
}

#[test]
fn re_exports_tests_and_doc_links_do_not_count() {
    for code in [
        "use crate::C;",
        "pub use crate::a::A;",
        "pub use crate::a::run; fn f(run: u32) { dbg!(run); }",
        "#[cfg(test)] mod tests { use crate::A; }",
        "#[cfg(all(test, unix))] mod in_a_file;",
        "/// See [`crate::A`].\nfn f() -> &'static str { \"crate::A\" }",
        "use other::a::A;",
        "pub(in crate::a) fn f() {}",
    ] {
        assert!(!closes_circle(code), "{code}");
    }
}

#[test]
fn folders_form_a_circle_where_no_files_do() {
    let found = chains(&[
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "mod high; mod low; pub use low::Low;"),
        ("a/high.rs", "use crate::b::inner::B;"),
        ("a/low.rs", "pub struct Low;"),
        ("b.rs", "pub mod inner;"),
        ("b/inner.rs", "pub struct B(crate::a::Low);"),
    ]);
    assert_eq!(found, ["crate::a -> crate::b -> crate::a"]);
}

#[test]
fn a_child_may_import_from_its_parent_only_if_the_parent_does_not_use_it() {
    let with_parent = |code: &str| {
        let parent = format!("mod child; pub struct Shared; {code}");
        let child = "use super::Shared; pub fn child() {}";
        chains(&[("lib.rs", "mod a;"), ("a/mod.rs", &parent), ("a/child.rs", child)])
    };
    let circle = ["crate::a -> crate::a::child -> crate::a"];
    assert_eq!(with_parent("fn f() { child::child() }"), circle);
    assert_eq!(with_parent("pub use child::child; fn f() { child() }"), circle);
    assert!(with_parent("pub use child::child;").is_empty());
}

#[test]
fn the_files_of_every_platform_are_read() {
    let root = r#"#[cfg_attr(unix, path = "unix.rs")] #[cfg_attr(windows, path = "windows.rs")]
                  mod system; pub struct Shared; fn f() { system::run() }"#;
    let found = chains(&[
        ("lib.rs", root),
        ("unix.rs", "pub fn run() {}"),
        ("windows.rs", "pub fn run(_: crate::Shared) {}"),
    ]);
    assert_eq!(found, ["crate -> crate::system -> crate"]);
}

fn catch_all_arms(code: &str) -> Vec<String> {
    report(&[("lib.rs", code)]).catch_all_arms
}

fn catches_all(arms: &str) -> bool {
    !catch_all_arms(&format!("fn f() {{ match it {{ {arms} }} }}")).is_empty()
}

#[test]
fn an_arm_is_reported_with_its_file_and_line() {
    let code = "fn f() {\n match it {\n Operation::Move => 1,\n _ => 2,\n }\n}";
    assert_eq!(catch_all_arms(code), ["lib.rs:4"]);
}

#[test]
fn a_wildcard_or_binding_in_the_operations_place_is_found() {
    for arms in [
        "cluster::Operation::Move => 1, other => 2",
        "it @ (Operation::Move | Operation::Copy) => 1, _ => 2",
        "&Operation::Move => 1, &_ => 2",
        "(Operation::Move, true) => 1, _ => 2",
        "(true, Operation::Move) => 1, (true, _) => 2",
        "(true, Operation::Move) => 1, (true, ..) => 2",
        "(Operation::Move, true) => 1, (.., false) => 2",
        "(Operation::Move, _) | (_, None) => 1",
        "Some(Operation::Move) => 1, Some(_) => 2, None => 3",
        "Input { operation: Operation::Move, .. } => 1, Input { .. } => 2",
        "A => match inner { Operation::Move => 1, _ => 2 }",
        "A => format!(\"{}\", match inner { Operation::Move => 1, _ => 2 })",
    ] {
        assert!(catches_all(arms), "{arms}");
    }
}

#[test]
fn a_wildcard_elsewhere_is_allowed() {
    for arms in [
        "Operation::Move => 1, it @ Operation::Copy => 2",
        "(Operation::Move, _) => 1, (Operation::Copy, other) => 2",
        "(Operation::Move, ..) => 1, (Operation::Copy, ..) => 2",
        "(Operation::Move, true) => 1, (Operation::Move | Operation::Copy, ..) => 2",
        "(1, 2, Operation::Move) => 1, (.., Operation::Copy) => 2",
        "Ok(Operation::Move) => 1, Err(_) => 2",
        "Some(Operation::Move) => 1, None => 2",
        "_ if is_empty => 1, Operation::Move => 2",
        "Mode::Implicit => Operation::Move, _ => Operation::Copy",
    ] {
        assert!(!catches_all(arms), "{arms}");
    }
}

#[test]
fn other_names_for_operation_are_followed_in_product_code() {
    let function = |variant: &str| format!("fn f() {{ match it {{ {variant} => 1, _ => 2 }} }}");
    let count = |code: String| catch_all_arms(&code).len();
    assert_eq!(count(format!("impl Operation {{ {} }}", function("Self::Move"))), 1);
    assert_eq!(count(format!("impl Display for Operation {{ {} }}", function("Self::Move"))), 1);
    assert_eq!(count(format!("impl Mode {{ {} }}", function("Self::Implicit"))), 0);
    assert_eq!(count(format!("use cluster::Operation as Op; {}", function("Op::Move"))), 1);
    assert_eq!(count(format!("type Op = Operation; {}", function("Op::Move"))), 1);
    assert_eq!(count(format!("use Operation::*; {}", function("Move"))), 1);
    assert_eq!(count(format!("use Operation::Move; {}", function("Move"))), 1);
    assert_eq!(count(format!("#[cfg(test)] mod tests {{ {} }}", function("Operation::Move"))), 0);
}
