//! A trace can be written to a pipe, from which nothing can be taken back.

#![cfg(unix)]
#![allow(clippy::unwrap_used)]

use std::io::Read;
use std::os::fd::OwnedFd;

use clastrace_traces::{Condition, Trace, Writer};
use cluster::{Event, Outcome};
use fixtures::{builds, read};

fn through_a_pipe(write: impl FnOnce(&mut Writer) -> std::io::Result<()>) -> Vec<u8> {
    let (mut reader, pipe) = std::io::pipe().unwrap();
    let receiver = std::thread::spawn(move || {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).unwrap();
        bytes
    });
    write(&mut Writer::new(OwnedFd::from(pipe).into(), u64::MAX).unwrap()).unwrap();
    receiver.join().unwrap()
}

#[track_caller]
fn assert_holds(bytes: &[u8], condition: Condition, events: &[Event], in_flight: usize) {
    let mut trace = Trace::of_bytes(bytes.to_vec()).unwrap();
    assert_eq!(read(&mut trace).unwrap(), events);
    assert_eq!(trace.condition(), condition);
    assert_eq!(trace.summary().total().commands, events.len() as u64);
    assert_eq!(trace.summary().in_flight.len(), in_flight);
}

fn commands() -> [Event; 3] {
    [0, 1, 2].map(|index| Event::Command(builds(index, 0..100)))
}

fn in_flight(index: u64) -> Event {
    let mut command = builds(index, 0..100);
    command.header.outcome = Outcome::InFlight;
    Event::Command(command)
}

#[test]
fn writing_goes_on_after_the_index() {
    let events = commands();
    let bytes = through_a_pipe(|writer| {
        events.iter().try_for_each(|event| writer.write(event).and_then(|()| writer.finish()))
    });
    assert_holds(&bytes, Condition::Complete, &events, 0);
    assert_holds(&bytes[..bytes.len() - 1], Condition::CutShort, &events, 0);
}

#[test]
fn a_provisional_event_counts_only_at_the_end() {
    let [first, second, _] = commands();
    let until_the_hang = |writer: &mut Writer| {
        writer.write(&first)?;
        writer.write_provisionally(&in_flight(1))?;
        writer.write(&second)?;
        writer.write_provisionally(&in_flight(2))
    };
    let killed = through_a_pipe(until_the_hang);
    let finished = through_a_pipe(|writer| until_the_hang(writer).and_then(|()| writer.finish()));
    let events = [first, second, in_flight(2)];
    assert_holds(&killed, Condition::CutShort, &events, 1);
    assert_holds(&finished, Condition::Complete, &events[..2], 0);
    assert_holds(&finished[..finished.len() - 1], Condition::CutShort, &events[..2], 0);
}
