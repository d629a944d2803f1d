//! What the layer adds to calls that are none of its business.

use crate::machine::{Machine, Usage, best};
use crate::table::{Unit, row};

/// Binds, pushes and dispatches in a frame, and then frames.
const SIZE: &str = "5000 15";

pub fn calls(machine: &Machine) {
    let plain = || {
        let mut command = machine.program(machine.path("workload"));
        command.arg("plain").args(SIZE.split(' '));
        command
    };
    let under_rival = || {
        let mut command = plain();
        command
            .env("VK_LAYER_PATH", &machine.gfxreconstruct)
            .env("VK_INSTANCE_LAYERS", "VK_LAYER_LUNARG_gfxreconstruct");
        command
            .env("GFXRECON_CAPTURE_FILE", "gfxreconstruct.gfxr")
            .env("GFXRECON_CAPTURE_FILE_TIMESTAMP", "false");
        let usage = machine.run(&mut command);
        assert!(
            machine.size_of("gfxreconstruct.gfxr") > 1e6,
            "GFXReconstruct has captured nothing"
        );
        usage
    };
    let under = |verb: &str, workload: &str| {
        machine.clastrace(&format!("{verb} -- ./workload {workload} {SIZE}"))
    };
    let runs: [&dyn Fn() -> Usage; 4] =
        [&|| machine.run(&mut plain()), &under_rival, &|| under("emulate", "calls"), &|| {
            under("capture --emulate -o t.clas", "calls")
        }];
    let least = |usage: &Usage| usage.get("thread");
    let [bare, gfxreconstruct, emulated, captured] = best(7, least, runs).each_ref().map(least);
    let figure =
        "Added to the thread that records and submits 15,000 calls, against GFXReconstruct";
    row(figure, Unit::Seconds, [captured - emulated, gfxreconstruct - bare], Some(0.2));
    // Telling 2% apart takes many more rounds.
    let runs: [&dyn Fn() -> Usage; 2] = [&|| under("capture -o t.clas", "plain"), runs[0]];
    let [idle, bare] = best(40, least, runs).each_ref().map(least);
    row(
        "Those calls in a program without the extension, against no layer",
        Unit::Seconds,
        [idle, bare],
        Some(1.02),
    );
}
