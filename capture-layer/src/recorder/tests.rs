//! The recorder against an excerpt that follows every record of every command.

use std::num::NonZeroU64;
use std::sync::Arc;

use cluster::{
    Address, AddressField, Command, DeviceId, Event, Excerpt, Frame, Mode, ObjectKind, Operation,
};
use fixtures::{Random, SIZE, TestRecord, bottom_level, instance, moved, triangles};
use parking_lot::Mutex;

use super::{BlockStore, HeldCommand, Leaving, Window};
use crate::copy::{RawCommand, Sequence, VecPool};
use crate::protocol::{Claim, Keep};
use crate::shared_memory::SharedMemory;

const DEVICE: DeviceId = DeviceId(0);
const RING_BYTES: usize = 16 << 10;

/// Plays the GPU and the writer around a window.
struct Recorder {
    ring: SharedMemory,
    head: u32,
    claims: Arc<Mutex<Vec<Claim>>>,
    store: BlockStore,
    window: Window,
    excerpt: Excerpt,
    written: Vec<Event>,
    /// How many records were decoded without being kept.
    reduced_records: usize,
}

impl Recorder {
    fn new(last: u64, copy_limit: u64) -> Self {
        let claims = Arc::new(Mutex::new(Vec::<Claim>::new()));
        let release = {
            let claims = Arc::clone(&claims);
            move |claim: Claim| claims.lock().retain(|it| it.sequence != claim.sequence)
        };
        let ring = SharedMemory::create(RING_BYTES).unwrap();
        let mut store = BlockStore::new(copy_limit, release);
        store.add_device(DEVICE, SharedMemory::open(ring.key()).unwrap());
        Self {
            ring,
            head: 0,
            claims,
            store,
            window: Window::new(NonZeroU64::new(last)),
            excerpt: Excerpt::default(),
            written: Vec::new(),
            reduced_records: 0,
        }
    }

    fn run_on_gpu(&mut self, command: &Command) -> HeldCommand {
        let (raw, words) = RawCommand::encode(command, self.head);
        self.head += raw.block.words;
        let tail = self.claims.lock().first().map_or(raw.block.start, |it| it.block.start);
        assert!(4 * (self.head - tail) as usize <= RING_BYTES, "the recorder has left no room");
        let [first, wrapped] = raw.block.parts(&self.ring);
        // SAFETY: no claim covers these words.
        unsafe {
            self.ring.write(first.start, &words[..first.len()]);
            self.ring.write(wrapped.start, &words[first.len()..]);
        }
        let sequence = Sequence(command.header.index.0 as u32);
        let claim = Claim { device: DEVICE, sequence, block: raw.block };
        self.claims.lock().push(claim);
        HeldCommand::new(raw, Some(claim), &mut self.store)
    }

    fn add(&mut self, event: &Event, keep: Keep) {
        let held = event.clone().try_map(|command| Ok::<_, ()>(self.run_on_gpu(&command))).unwrap();
        let leaving = self.window.push(held, keep);
        self.write(leaving);
        if let Some(command) = self.store.make_room() {
            let leaving = self.window.take_through(command);
            self.write(leaving);
        }
    }

    fn write(&mut self, leaving: Vec<Leaving>) {
        for leaving in leaving {
            match leaving {
                Leaving::Kept(event) => {
                    let event = event.try_map(|it| it.decode(None, &mut VecPool::default()));
                    follow(&mut self.excerpt, &event.unwrap(), true, &mut self.written);
                }
                Leaving::Dropped(_) => unreachable!("these sessions have no gaps"),
                Leaving::Reduced(command, needed) => {
                    let part = command.decode(Some(&needed), &mut VecPool::default()).unwrap();
                    self.reduced_records += part.len();
                    let written = command.destinations().unwrap();
                    self.excerpt.skip_command(&part, written.hull, command.written_ranges());
                }
            }
        }
    }

    fn save(&mut self) {
        let leaving = self.window.take_all();
        self.write(leaving);
    }
}

fn follow(excerpt: &mut Excerpt, event: &Event, is_kept: bool, written: &mut Vec<Event>) {
    let kept_command =
        if let Event::Command(command) = event { is_kept.then_some(command) } else { None };
    if let Some(command) = kept_command {
        written.extend(excerpt.carry_for(command));
        written.push(event.clone());
    }
    excerpt.follow(event, kept_command.is_some());
}

fn frame_of(event: &Event) -> Frame {
    if let Event::Command(command) = event { command.header.frame } else { Frame(0) }
}

/// What is written for these frames when nothing is left out early.
fn expected(events: &[Event], is_kept: impl Fn(Frame) -> bool) -> Vec<Event> {
    let mut excerpt = Excerpt::default();
    let mut written = Vec::new();
    for event in events {
        follow(&mut excerpt, event, is_kept(frame_of(event)), &mut written);
    }
    written
}

fn slot(kind: ObjectKind, number: u64) -> Address {
    Address((1 + kind as u64) << 20).offset(number * u64::from(SIZE))
}

fn command(
    index: u64,
    frame: u64,
    operation: Operation,
    kind: ObjectKind,
    records: &[TestRecord],
) -> Command {
    let mut command = fixtures::command(index, operation, kind, records);
    command.header.frame = Frame(frame);
    command
}

fn make_implicit(command: &mut Command) {
    command.header.parameters.input.mode = Mode::Implicit;
    command.header.resolved.0[AddressField::ImplicitData as usize] =
        command.addresses.iter().min().copied();
}

/// Objects are built, overrun, moved and freed in a few slots, so that they keep replacing each other.
fn random_session(seed: u64, frames: u64) -> Vec<Event> {
    const SLOTS: u64 = 12;
    let mut random = Random(seed);
    let mut events = Vec::new();
    for index in 0..3 * frames {
        let (operation, kind) = [
            (Operation::BuildTemplate, ObjectKind::Template),
            (Operation::BuildCluster, ObjectKind::Cluster),
            (Operation::Instantiate, ObjectKind::Cluster),
            (Operation::BuildBottomLevel, ObjectKind::BottomLevel),
            (Operation::Move, ObjectKind::Cluster),
            (Operation::Move, ObjectKind::BottomLevel),
        ][random.below(6) as usize];
        let is_implicit = random.below(3) == 0;
        // Explicit destinations leave a slot free, which an object may overrun.
        let step = if is_implicit { 1 } else { 2 };
        let first = random.below(3) * 3;
        let count = 1 + random.below(3);
        let mut record = |number: u64| {
            let to = slot(kind, first + step * number);
            let id = (4 * index + number) as u32;
            let mut any = |kind| slot(kind, random.below(SLOTS));
            if operation == Operation::Instantiate {
                instance(any(ObjectKind::Template), id, to)
            } else if operation == Operation::BuildBottomLevel {
                bottom_level(&[any(ObjectKind::Cluster), any(ObjectKind::Cluster)], to)
            } else if operation == Operation::Move {
                moved(any(kind), to)
            } else {
                triangles(operation, id, to)
            }
        };
        let mut records: Vec<_> = (0..count).map(&mut record).collect();
        records.rotate_left(random.below(count) as usize);
        let mut command = command(index, 1 + index / 3, operation, kind, &records);
        if is_implicit {
            make_implicit(&mut command);
        } else if random.below(4) == 0 {
            command.sizes[0] = 2 * SIZE;
        } else if random.below(4) == 0 && operation != Operation::Move {
            command.sizes.clear();
        }
        events.push(Event::Command(command));
        if random.below(10) == 0 {
            let range = slot(kind, random.below(SLOTS)).range(3 * u64::from(SIZE));
            events.push(Event::Released { device: DEVICE, range });
        }
    }
    events
}

#[test]
fn the_last_frames_carry_in_exactly_what_they_would_from_the_whole_session() {
    let mut carried = 0;
    for seed in 0..300 {
        let frames = 5 + seed % 30;
        let last = 1 + seed % 7;
        let events = random_session(seed, frames);
        let mut recorder = Recorder::new(last, u64::MAX);
        // With little room, blocks are copied out of the ring.
        recorder.store.limit_claims(DEVICE, [0, 1 << 10, 8 << 10][seed as usize % 3]);
        for event in &events {
            recorder.add(event, Keep::IfRecent);
        }
        recorder.save();
        assert_eq!(
            recorder.written,
            expected(&events, |frame| frame.0 + last > frames),
            "seed {seed}"
        );
        let is_carried = |it: &&Event| matches!(it, Event::Command(it) if it.header.carried);
        carried += recorder.written.iter().filter(is_carried).count();
    }
    assert!(carried > 1000, "only {carried} commands were carried in");
}

#[test]
fn chosen_frames_carry_in_exactly_what_they_would_from_the_whole_session() {
    for seed in 0..200 {
        let is_kept = |frame: Frame| (frame.0 + seed).is_multiple_of(9);
        let events = random_session(seed, 40);
        let mut recorder = Recorder::new(0, [0, u64::MAX][seed as usize % 2]);
        recorder.store.limit_claims(DEVICE, 1 << 10);
        for event in &events {
            recorder.add(event, if is_kept(frame_of(event)) { Keep::Yes } else { Keep::No });
        }
        assert_eq!(recorder.written, expected(&events, is_kept), "seed {seed}");
    }
}

#[test]
fn last_frames_that_do_not_fit_in_memory_are_written_as_they_come() {
    let events = random_session(1, 60);
    let mut recorder = Recorder::new(1000, 2 << 10);
    for event in &events {
        recorder.add(event, Keep::IfRecent);
    }
    assert!(recorder.written.len() > 100);
    recorder.save();
    assert_eq!(recorder.written, expected(&events, |_| true));
}

#[test]
fn nothing_is_decoded_of_a_scene_that_is_rebuilt_in_every_frame() {
    for frames_in_flight in 1..=3 {
        for is_implicit in [false, true] {
            let mut recorder = Recorder::new(2, u64::MAX);
            let template = slot(ObjectKind::Template, 0);
            let templates = [triangles(Operation::BuildTemplate, 0, template)];
            let first = command(0, 1, Operation::BuildTemplate, ObjectKind::Template, &templates);
            recorder.add(&Event::Command(first), Keep::IfRecent);
            for frame in 2..50 {
                let base = 8 * (frame % frames_in_flight);
                let mut places =
                    [0, 1, 2, 3].map(|number| slot(ObjectKind::Cluster, base + number));
                places.rotate_left(frame as usize % 4);
                let instances = places.map(|to| instance(template, 0, to));
                let levels = [bottom_level(&places, slot(ObjectKind::BottomLevel, base))];
                for mut command in [
                    command(
                        2 * frame,
                        frame,
                        Operation::Instantiate,
                        ObjectKind::Cluster,
                        &instances,
                    ),
                    command(
                        2 * frame + 1,
                        frame,
                        Operation::BuildBottomLevel,
                        ObjectKind::BottomLevel,
                        &levels,
                    ),
                ] {
                    if is_implicit {
                        make_implicit(&mut command);
                    }
                    recorder.add(&Event::Command(command), Keep::IfRecent);
                }
            }
            assert_eq!(recorder.reduced_records, 1, "only the template outlives its frame");
            assert!(recorder.written.is_empty());
        }
    }
}
