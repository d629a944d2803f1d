//! How the time of verification compares between back ends, and grows with the scene.

use cluster::{Address, Event, ObjectKind, Operation};
use fixtures::{bottom_level, builds, command, place_of, set_up_events};

use crate::machine::{Machine, best};
use crate::table::{Unit, row};

const CLUSTERS: u32 = 200;

/// Writes a trace in which many BLAS hold the same clusters, as a renderer with levels of detail builds them.
fn write_copies(machine: &Machine, copies: u64) {
    let clusters: Vec<_> = (2..2 + CLUSTERS).map(place_of).collect();
    let copy = |at| bottom_level(&clusters, Address(0x2000_0000 + 0x1000 * at));
    let records: Vec<_> = (0..copies).map(copy).collect();
    let commands = [
        builds(0, 2..2 + CLUSTERS),
        command(1, Operation::BuildBottomLevel, ObjectKind::BottomLevel, &records),
    ];
    let events = [set_up_events(), commands.map(Event::Command).into()].concat();
    fixtures::write(&machine.path(&format!("{copies}.clas")), &events);
}

pub fn verification(machine: &Machine) {
    const COPIES: [u64; 2] = [64, 512];
    COPIES.into_iter().for_each(|copies| write_copies(machine, copies));
    let verify =
        |flags: &str, copies| machine.quietly(&format!("replay --verify {flags} {copies}.clas"));
    for (name, flags) in [("khr", "--backend khr"), ("native", "--emulate")] {
        let [few, many] = COPIES.map(|copies| move || verify(flags, copies));
        let cpu = || verify("--backend cpu", COPIES[1]);
        let [few, many, cpu] = best(2, |it| it.seconds, [&few, &many, &cpu]).map(|it| it.seconds);
        let figure = format!("`--verify` of 512 copies of one mesh on `{name}`");
        row(&format!("{figure}, against `cpu`"), Unit::Seconds, [many, cpu], Some(10.0));
        row(&format!("{figure}, against 64 copies"), Unit::Seconds, [many, few], Some(10.0));
    }
}
