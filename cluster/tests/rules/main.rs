//! Each rule is broken once and just kept once, and what drivers accept is no error.

#![allow(clippy::unwrap_used)]

extern crate clastrace_cluster as cluster;

mod builds;
mod cases;
mod causes;
mod cluster_cases;
mod ordinary_cases;
mod session;
mod synchronisation;

use std::collections::BTreeSet;

use cluster::check::{Finding, Rule, Severity, UNCHECKED};
use cluster::records::{InstantiateInfo, MoveInfo, TriangleInfo};
use cluster::{
    Address, BufferId, CommandIndex, DeviceId, Event, Frame, Gap, GapReason, Mode, Source,
};
use fixtures::{INPUTS, WILD};
use session::*;

fn after(change: impl FnOnce(&mut Session)) -> Vec<Finding> {
    let mut session = Session::new();
    change(&mut session);
    session.check()
}

/// The one finding of a rule, as a line.
#[track_caller]
fn told(rule: Rule, change: impl FnOnce(&mut Session)) -> String {
    let findings = after(change);
    let first =
        findings.iter().find(|it| it.rule == rule).unwrap_or_else(|| panic!("{findings:#?}"));
    format!("{}: {}: {}", first.severity.name(), first.place.unwrap(), first.message())
}

#[test]
fn each_rule_has_a_case_that_breaks_it_and_a_near_miss() {
    assert_eq!(after(|_| {}), []);
    let cases = cases::all();
    let mut failures = Vec::new();
    for (number, (rule, change)) in cases.iter().enumerate() {
        let [near, broken] = [0, 1].map(|bad| after(|session| change(session, bad)));
        if !broken.iter().any(|it| it.rule == *rule && it.severity == rule.severity()) {
            failures.push(format!("case {number} does not break {rule}: {broken:#?}"));
        }
        if near.iter().any(|it| it.rule == *rule || it.severity == Severity::Error) {
            failures.push(format!("the near miss of case {number}, {rule}, gives {near:#?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    let untested: Vec<_> =
        Rule::ALL.iter().filter(|&&rule| cases.iter().all(|it| it.0 != rule)).collect();
    assert!(untested.is_empty(), "{untested:?}");
}

#[test]
fn every_numbered_rule_is_listed_and_those_on_records_are_checked() {
    let number = |id: &str| id.strip_prefix("VUID-")?.rsplit('-').next()?.parse::<u32>().ok();
    let checked: BTreeSet<_> = Rule::ALL.iter().filter_map(|rule| number(rule.id())).collect();
    let unchecked: BTreeSet<_> = UNCHECKED.iter().filter_map(|it| number(it.0)).collect();
    // The numbers in version 1.4.360 of the specification.
    let on_records: BTreeSet<_> = (10483..=10510).chain([10833, 10881, 10882]).collect();
    let on_the_host = [
        10438..=10445,
        10448..=10454,
        10469..=10469,
        10474..=10476,
        10576..=10576,
        10832..=10832,
        12300..=12306,
        12308..=12323,
        12381..=12382,
    ];
    let of_extension: BTreeSet<_> =
        on_the_host.into_iter().flatten().chain(on_records.clone()).collect();
    let of_nv: BTreeSet<_> = (2428..=2438).chain([3818]).collect();
    assert_eq!((of_extension.len(), on_records.len(), of_nv.len()), (77, 31, 12));
    assert!(of_extension.is_subset(&(&checked | &unchecked)) && checked.is_disjoint(&unchecked));
    assert!(on_records.is_subset(&checked) && of_nv.is_subset(&checked));
}

#[test]
fn the_manual_has_the_table_of_rules() {
    let manual = include_str!("../../../docs/rules.md");
    assert!(
        manual.ends_with(&cluster::check::table()),
        "put the output of `clastrace check --rules` at the end of docs/rules.md"
    );
}

#[test]
fn an_inactive_triangle_is_only_a_warning_and_hides_no_error() {
    let with_last_y = |y: f32| {
        let vertices = fixtures::floats([f32::NAN, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, y, 0.0]);
        let findings = after(|s| s.array(CLUSTERS, Source::Vertices, vertices));
        findings.iter().map(|it| (it.rule, it.severity)).collect::<Vec<_>>()
    };
    assert_eq!(with_last_y(1.0), [(Rule::NotFinite, Severity::Warning)]);
    assert_eq!(with_last_y(f32::NAN), [(Rule::NotFinite, Severity::Error)]);
}

#[test]
fn what_shipping_programs_do_is_no_error() {
    let findings = after(|s| {
        for command in CLUSTERS..=MOVES {
            s.host(command, |it| {
                it.implicit_data = WILD;
                it.infos_stride = 0;
                it.addresses_stride = 0;
                it.sizes_stride = 0;
                it.infos_size = 0;
                it.addresses_size = u64::MAX;
            });
        }
        ["pool", "arrays", "scratch"].into_iter().for_each(|name| s.buffer(name).usage = 0);
        s.record(CLUSTERS, |it: &mut TriangleInfo| {
            (it.vertex_count, it.vertex_stride, it.micromap_index_stride) = (8, 20, 3)
        });
        s.array(CLUSTERS, Source::Indices, vec![200, 17, 99]);
        s.triangle_limits(CLUSTERS, |it| {
            (it.max_unique_geometries, it.max_total_vertices, it.max_total_triangles) = (0, 6, 0)
        });
        s.record(INSTANCES, |it: &mut InstantiateInfo| it.vertex_stride = 1 << 40);
        s.command(INSTANCES, |it| it.header.stored_count = Some(1000));
        s.query(CLUSTERS, [1 << 40; 3], |it| it.header.parameters.input.max_count = 1000);
        s.record(MOVES, |it: &mut MoveInfo| it.source = at(CLUSTERS, 1));
    });
    let rules: BTreeSet<_> = findings.iter().map(|it| it.rule.short_id()).collect();
    assert!(findings.iter().all(|it| it.severity == Severity::Warning), "{findings:#?}");
    let expected = [
        "10453",
        "10474",
        "10475",
        "12300",
        "12304",
        "12305",
        "12306",
        "12381",
        "12382",
        "declared-limit",
        "move-stride",
        "region-size",
        "stale-blas",
    ];
    assert_eq!(Vec::from_iter(rules), expected);
}

#[test]
fn a_move_onto_itself_and_a_hole_that_indices_jump_over_are_fine() {
    let findings = after(|s| {
        *s.made(MOVES) = fixtures::moved(at(CLUSTERS, 1), at(CLUSTERS, 1));
        s.buffer("inputs").backed =
            vec![INPUTS.start.range(1024), INPUTS.start.offset(2048).range(INPUTS.size - 2048)];
        s.array(CLUSTERS, Source::Indices, vec![0, 1, 250]);
    });
    assert_eq!(findings, []);
}

#[test]
fn a_finding_gives_the_history_that_explains_it() {
    let overwritten =
        told(Rule::IndicesSource, |s| s.made(INSTANCES).to = at(TEMPLATES, 0).offset(128));
    assert_eq!(
        overwritten,
        "error: frame 4, command 3 (get_cluster_template_indices), record 0: clusterTemplateAddress is 0x20000, where no template is; \
         it has to be the address of a live template (template built by command 1, record 0; overwritten by command 2, record 1)"
    );
    let stale = told(Rule::StaleBottomLevel, |s| {
        s.record(MOVES, |it: &mut MoveInfo| it.source = at(CLUSTERS, 1));
        s.before(TOP, Event::Released { device: DeviceId(0), range: at(CLUSTERS, 1).range(256) });
    });
    assert!(stale.ends_with("(BLAS built by command 4, record 1; CLAS built by command 0, record 1; moved to 0x61000 by command 5; freed before command 7)"), "{stale}");

    let unreadable = |s: &mut Session| s.array(INSTANCES, Source::Vertices, Vec::new());
    let destroyed = told(Rule::WildPointer, |s| {
        s.before(INSTANCES, Event::BufferDestroyed { device: DeviceId(0), buffer: BufferId(1) });
        unreadable(s);
    });
    assert!(
        destroyed.ends_with("(buffer \"inputs\" was there, and was destroyed before command 2)"),
        "{destroyed}"
    );
    let unbound = told(Rule::WildPointer, |s| {
        s.buffer("inputs").backed = vec![INPUTS.start.range(4096)];
        unreadable(s);
    });
    assert!(unbound.ends_with("(buffer \"inputs\" has no memory bound there)"), "{unbound}");
}

#[test]
fn an_array_that_runs_on_into_the_next_buffer_is_found_though_it_could_be_read() {
    let with_vertices_at = |offset: i64| {
        told(Rule::OutOfBounds, |s| {
            s.set_up.push(Event::Buffer(fixtures::buffer(
                BufferId(9),
                INPUTS.end().range(4096),
                "next",
            )));
            s.record(CLUSTERS, |it: &mut TriangleInfo| {
                it.vertex_buffer = INPUTS.end().offset(offset as u64)
            });
            s.array(CLUSTERS, Source::Indices, vec![10, 11, 12]);
        })
    };
    let over = with_vertices_at(-144);
    assert!(
        over.starts_with("error")
            && over.contains("element 12 of vertexBuffer is at 0x140000000")
            && over.contains("buffer \"inputs\""),
        "{over}"
    );
    assert!(with_vertices_at(-120).starts_with("warning"));
}

#[test]
fn nothing_that_is_missing_from_the_trace_becomes_a_finding() {
    let mut session = Session::new();
    session.record(INSTANCES, |it: &mut InstantiateInfo| it.template = at(TEMPLATES, 0));
    let whole = session.events();
    for (lost, event) in whole.iter().enumerate().skip(1) {
        let (input, reason) = match event {
            Event::Command(command) => {
                (Some(command.header.parameters.input), GapReason::NotCopied)
            }
            _ => (None, GapReason::Damaged { offset: 16 }),
        };
        let mut events = whole.clone();
        events[lost] = Event::Gap(Gap {
            device: DeviceId(0),
            frame: Frame(1),
            command: CommandIndex(0),
            input,
            reason,
        });
        assert_eq!(fixtures::check(&events), [], "without event {lost}");
    }

    let unknown_template = after(|s| {
        s.array(INSTANCES, Source::Vertices, Vec::new());
        s.command(INSTANCES, |it| it.unknown_templates = vec![it.record_index(1)]);
    });
    let unknown_places = after(|s| {
        s.mode(CLUSTERS, Mode::Implicit);
        s.host(CLUSTERS, |it| (it.implicit_data, it.addresses) = (at(CLUSTERS, 0), Address::NULL));
        s.command(CLUSTERS, |it| it.addresses.clear());
    });
    assert_eq!([unknown_template, unknown_places], [[], []]);
}
