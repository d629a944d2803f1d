//! How the time that the layers take grows with the number of the program's buffers.

use crate::machine::{Machine, best};
use crate::table::{Unit, row};

pub fn with_buffers(machine: &Machine) {
    for (interval, manner) in [(0, ""), (10, ", with a submit after every 10")] {
        let [many, few] = [20_000, 2000].map(|count| {
            let arguments =
                format!("capture --emulate -o t.clas -- ./workload buffers {count} {interval}");
            move || machine.clastrace(&arguments)
        });
        let runs = best(5, |it| it.get("create") + it.get("destroy"), [&many, &few]);
        for (key, work) in [("create", "Creating, binding and naming"), ("destroy", "Destroying")] {
            let figure = format!("{work} 20,000 buffers against 2,000{manner}");
            row(&figure, Unit::Seconds, runs.each_ref().map(|it| it.get(key)), Some(20.0));
        }
        let figure = format!("That whole capture{manner}");
        row(&figure, Unit::Seconds, runs.each_ref().map(|it| it.seconds), Some(20.0));
    }
}
