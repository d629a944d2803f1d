//! The `clastrace` command: its arguments, and a module for each verb.

mod allocator;
mod fallback_driver;
mod launch;
mod layers;
mod outcome;
mod progress;
mod trace_file;
mod verbs;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::outcome::Outcome;
use crate::verbs::{
    capture, check, completions, demo, devices, diff, dump, emulate, export, info, inspect, layer,
    reduce, replay, trim,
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

#[derive(Subcommand)]
enum Verb {
    /// Capture a small animated scene, replay it and open the inspector
    Demo(demo::Arguments),
    /// Run a program and record its cluster builds
    Capture(capture::Arguments),
    /// Run a program with the extension supplied by the emulation layer
    Emulate(emulate::Arguments),
    /// Run a trace's commands again
    Replay(replay::Arguments),
    /// Browse a trace in a window
    Inspect(inspect::Arguments),
    /// Summarise a trace
    Info(info::Arguments),
    /// Print a trace's records and the clusters that they make
    Dump(dump::Arguments),
    /// Find the records and parameters that break a rule
    Check(check::Arguments),
    /// Cut a trace to some frames, commands or records, with what they depend on
    Trim(trim::Arguments),
    /// Compare two traces by content
    Diff(diff::Arguments),
    /// Shrink a trace for as long as it shows a fault
    Reduce(reduce::Arguments),
    /// Write a trace as a C program, or a frame as glTF
    Export(export::Arguments),
    /// List the GPUs and what each can do
    Devices(devices::Arguments),
    /// Register the capture layer for programs that Steam or another launcher starts
    Layer(layer::Arguments),
    /// Print a shell's completion script
    Completions(completions::Arguments),
}

fn run(verb: Verb) -> Outcome {
    let needs_vulkan = match &verb {
        Verb::Demo(_) | Verb::Capture(_) | Verb::Emulate(_) | Verb::Devices(_) => true,
        Verb::Replay(arguments) => arguments.set_up.may_use_gpu(),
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
