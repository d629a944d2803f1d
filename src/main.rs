//! The `clastrace` command: its arguments, and a module for each verb.

mod allocator;
mod fallback_driver;
mod launch;
mod layers;
mod outcome;
mod output;
mod progress;
mod replay_process;
mod selectors;
mod trace_file;
mod verbs;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::outcome::Outcome;
use crate::verbs::{
    capture, check, completions, demo, devices, diff, dump, emulate, export, info, inspect, layer,
    reduce, replay, stats, trim,
};

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

/// Capture, replay and inspect Vulkan cluster acceleration structure builds.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 fine, 1 errors found, 2 bad usage or unreadable trace, \
    3 no capable device, 4 device lost. capture and emulate pass on the program's."
)]
struct Arguments {
    #[command(subcommand)]
    verb: Verb,
}

/// The end of a verb's help.
fn examples(arguments: &[&str]) -> String {
    let lines: String = arguments.iter().map(|it| format!("\n  clastrace {it}")).collect();
    format!("Example{}:{lines}", if arguments.len() > 1 { "s" } else { "" })
}

#[derive(Subcommand)]
enum Verb {
    /// Capture a small animated scene, replay it and open the inspector
    #[command(after_help = examples(&["demo", "demo --mesh bunny.ply --frames 20"]))]
    Demo(demo::Arguments),
    /// Run a program and record its cluster builds
    #[command(after_help = examples(&[
        "capture -o game.clas -- ./game",
        "capture -o hang.clas --last 3 -- ./game",
    ]))]
    Capture(capture::Arguments),
    /// Run a program with the extension supplied by the emulation layer
    #[command(after_help = examples(&["emulate -- ./game --windowed"]))]
    Emulate(emulate::Arguments),
    /// Run a trace's commands again
    #[command(after_help = examples(&[
        "replay game.clas --verify",
        "replay game.clas --frames 200 --commands 1204",
    ]))]
    Replay(replay::Arguments),
    /// Browse a trace in a window
    #[command(after_help = examples(&["inspect game.clas"]))]
    Inspect(inspect::Arguments),
    /// Summarise a trace
    #[command(after_help = examples(&["info game.clas"]))]
    Info(info::Arguments),
    /// Print a trace's records and the clusters that they make
    #[command(after_help = examples(&[
        "dump game.clas --commands 4 --records 0,7-9",
        "dump game.clas --frames 200 --cluster-id 7 --json",
    ]))]
    Dump(dump::Arguments),
    /// Find the records and parameters that break a rule
    #[command(after_help = examples(&[
        "check game.clas",
        "check game.clas --frames 200-210 --json",
    ]))]
    Check(check::Arguments),
    /// Measure the live objects of a frame: their shapes, overlap and memory
    #[command(after_help = examples(&["stats game.clas", "stats game.clas --frame 200 --json"]))]
    Stats(stats::Arguments),
    /// Keep only some frames, commands or records of a trace, and what they depend on
    #[command(after_help = examples(&[
        "trim game.clas --frames 200 -o frame.clas",
        "trim game.clas --commands 4 --records 7 -o one.clas",
    ]))]
    Trim(trim::Arguments),
    /// Compare two traces by content
    #[command(after_help = examples(&["diff good.clas bad.clas --ignore clusterID"]))]
    Diff(diff::Arguments),
    /// Shrink a trace while it still shows the same failure
    #[command(after_help = examples(&[
        "reduce hang.clas -o small.clas",
        "reduce game.clas -o small.clas -- ./still-fails.sh {}",
    ]))]
    Reduce(reduce::Arguments),
    /// Write a trace as a C program, or a frame as glTF
    #[command(after_help = examples(&[
        "export small.clas --format c -o repro",
        "export game.clas --format gltf --frames 200 -o frame.glb",
    ]))]
    Export(export::Arguments),
    /// List the GPUs and what each can do
    #[command(after_help = examples(&["devices --json"]))]
    Devices(devices::Arguments),
    /// Install the capture layer, for programs that Steam or another launcher starts
    #[command(after_help = examples(&["layer install"]))]
    Layer(layer::Arguments),
    /// Print a shell's completion script
    #[command(after_help = examples(&["completions bash"]))]
    Completions(completions::Arguments),
}

fn run(verb: Verb) -> Outcome {
    let needs_vulkan = match &verb {
        Verb::Demo(_) | Verb::Capture(_) | Verb::Emulate(_) | Verb::Devices(_) => true,
        Verb::Replay(arguments) => arguments.flags.may_use_gpu(),
        Verb::Reduce(arguments) => arguments.may_use_gpu(),
        _ => false,
    };
    if needs_vulkan && let Some(again) = fallback_driver::command() {
        return launch::run(again);
    }
    match verb {
        Verb::Demo(arguments) => demo::run(&arguments),
        Verb::Capture(arguments) => capture::run(&arguments),
        Verb::Emulate(arguments) => emulate::run(&arguments),
        Verb::Replay(arguments) => replay::run(&arguments),
        Verb::Inspect(arguments) => inspect::run(arguments),
        Verb::Info(arguments) => info::run(&arguments),
        Verb::Dump(arguments) => dump::run(&arguments),
        Verb::Check(arguments) => check::run(&arguments),
        Verb::Stats(arguments) => stats::run(&arguments),
        Verb::Trim(arguments) => trim::run(arguments),
        Verb::Diff(arguments) => diff::run(&arguments),
        Verb::Reduce(arguments) => reduce::run(&arguments),
        Verb::Export(arguments) => export::run(&arguments),
        Verb::Devices(arguments) => devices::run(&arguments),
        Verb::Layer(arguments) => layer::run(&arguments),
        Verb::Completions(arguments) => completions::run(&arguments, Arguments::command()),
    }
}

fn main() -> ExitCode {
    outcome::report(run(Arguments::parse().verb))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_verb_has_an_example_that_it_accepts() {
        for verb in Arguments::command().get_subcommands() {
            let help = verb.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().skip(1).map(str::trim).collect();
            assert!(!examples.is_empty(), "{verb} has no example");
            for example in examples {
                let matches = Arguments::command().try_get_matches_from(example.split(' '));
                assert_eq!(matches.unwrap().subcommand_name(), Some(verb.get_name()));
            }
        }
    }
}
