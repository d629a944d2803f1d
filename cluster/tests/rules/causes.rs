//! After a failure the likeliest cause comes first, and the checker says what it could not judge.

use cluster::check::{Diagnosis, Rule};
use cluster::records::{InstantiateInfo, TriangleInfo};
use cluster::{DeviceId, Event};
use fixtures::SCRATCH;

use crate::session::*;

fn diagnosis(change: impl FnOnce(&mut Session)) -> Diagnosis {
    let mut session = Session::new();
    change(&mut session);
    session.observe().0.diagnosis().unwrap().clone()
}

fn causes(diagnosis: &Diagnosis) -> Vec<(Rule, usize)> {
    diagnosis.causes.iter().map(|it| (it.rule, it.place.unwrap().command.0 as usize)).collect()
}

fn lose_device(s: &mut Session, fault: String) {
    s.before(s.command_count(), Event::DeviceLost { device: DeviceId(0), fault: Some(fault) });
}

#[test]
fn what_can_fault_comes_before_what_drivers_put_up_with() {
    let found = diagnosis(|s| {
        s.record(INSTANCES, |it: &mut InstantiateInfo| it.reserved = 128);
        s.host(INSTANCES, |it| it.scratch.0 += 64);
        s.query(INSTANCES, [256, 4000, 0], |it| it.header.parameters.input.max_count = 1);
        // The command in flight uses nothing of this one.
        s.record(CLUSTERS, |it: &mut TriangleInfo| it.vertex_count = 2);
        s.hang_in(INSTANCES);
    });
    let rules =
        [Rule::ScratchSize, Rule::QueriedCount, Rule::ScratchAlignment, Rule::InstanceReserved];
    assert_eq!(causes(&found), rules.map(|rule| (rule, INSTANCES)));
    assert!(found.causes[0].message().contains("sized for the 2 records that ran"));
    assert!(!found.is_lost && found.in_flight.len() == 1);
}

#[test]
fn a_finding_on_a_cluster_is_a_cause_for_the_rays_that_reach_it() {
    let bad_cluster =
        |s: &mut Session| s.record(CLUSTERS, |it: &mut TriangleInfo| it.vertex_count = 2);
    let in_rays = diagnosis(|s| {
        bad_cluster(s);
        s.record(TEMPLATES, |it: &mut TriangleInfo| it.vertex_count = 2);
        s.hang_in(RAYS);
    });
    assert_eq!(causes(&in_rays), [(Rule::VertexCount, CLUSTERS)]);
    let in_shader = diagnosis(|s| {
        bad_cluster(s);
        lose_device(s, String::new());
    });
    assert_eq!(causes(&in_shader), [(Rule::VertexCount, CLUSTERS)]);
    assert!(in_shader.is_lost && in_shader.in_flight.is_empty());
}

#[test]
fn the_addresses_that_the_driver_reports_are_explained() {
    let found = diagnosis(|s| {
        let [inside, past] = [at(CLUSTERS, 1).offset(16), SCRATCH.end().offset(64)];
        lose_device(
            s,
            format!(
                "page fault; READ_INVALID at {inside}, to within 1 bytes; WRITE_INVALID at {past}, to within 1 bytes; \
                 INSTRUCTION_POINTER_FAULT at 0x77, to within 1 bytes"
            ),
        );
    });
    assert_eq!(
        found.addresses,
        [
            "0x11010 is at offset 69520 of buffer \"pool\", with 1073672176 bytes left; CLAS built by command 0, record 1",
            "0x300001040 is in no live buffer; it is 64 bytes past the end of buffer \"scratch\""
        ]
    );
}

#[test]
fn what_could_not_be_judged_is_counted_by_command() {
    let unjudged = |change: &dyn Fn(&mut Session)| {
        let mut session = Session::new();
        change(&mut session);
        let lines = session.observe().0.unjudged();
        Vec::from_iter(lines.iter().map(|line| line.split(':').next().unwrap().to_owned()))
    };
    let without_sizes = unjudged(&|s| s.command(CLUSTERS, |it| it.sizes.clear()));
    assert_eq!(
        without_sizes[..4],
        [
            "the synchronisation of 9 commands",
            "the exact room for the objects of 1 command",
            "the exact room for the scratch of 6 commands",
            "the room for the scratch and the destination of 2 commands",
        ]
    );
    let synchronised = unjudged(&Session::synchronise);
    assert_eq!(synchronised[..], without_sizes[2..]);
}
