//! What a frame costs under emulation, against the driver's own builds of the same triangles.

use crate::machine::{Machine, Usage, best};
use crate::table::{Unit, row};

/// Patches of 72 triangles, and then frames.
const SIZE: &str = "48640 5";

pub fn frames(machine: &Machine) {
    let emulated =
        |name: &str| machine.clastrace(&format!("emulate -- ./workload49 {name} {SIZE}"));
    let ordinary = || {
        let mut command = machine.program(machine.path("workload49"));
        machine.run(command.arg("ordinary-frames").args(SIZE.split(' ')))
    };
    let runs: [&dyn Fn() -> Usage; 3] =
        [&ordinary, &|| emulated("cluster-frames"), &|| emulated("still-frames")];
    let frame = |usage: &Usage| usage.get("frame");
    let [ordinary, animated, still] = best(3, frame, runs).each_ref().map(frame);
    let figure = "An emulated frame of 3.5 million animated triangles, against ordinary BLAS";
    row(figure, Unit::Seconds, [animated, ordinary], Some(2.0));
    row(
        "An emulated frame that builds only their TLAS, against the same",
        Unit::Seconds,
        [still, ordinary],
        None,
    );
}
