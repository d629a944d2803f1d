//! Random sessions in crowded memory: the history against a model that keeps an owner for every
//! byte, and traces of some frames against the whole session.

#![allow(clippy::unwrap_used)]

extern crate clastrace_traces as traces;

use std::collections::{BTreeSet, HashMap};
use std::fs::File;

use cluster::{
    Address, Cluster, CommandIndex, Decoded, DeviceId, Event, Frame, Gap, GapReason, History,
    ObjectId, ObjectKind, Operation, Problem, RecordIndex,
};
use fixtures::{Random, SIZE, bottom_level, command, instance, moved, read, triangles, writer};
use traces::{Depth, Outline, Recording, Selection, Trace};

/// Objects start at multiples of half their size, so they often overlap in part.
const STEP: u64 = SIZE as u64 / 2;
const PLACES: u64 = 24;
const COMMANDS: u64 = 120;

fn place(random: &mut Random) -> Address {
    Address(STEP * (1 + random.below(PLACES)))
}

/// Each step of memory with the object that last wrote it, and that object's start.
#[derive(Default)]
struct Model(HashMap<u64, (ObjectId, ObjectKind, Address)>);

impl Model {
    fn object_at(&self, address: Address) -> Option<(ObjectId, ObjectKind)> {
        let [first, second] =
            [0, 1].map(|half| self.0.get(&(address.0 / STEP + half)).filter(|it| it.2 == address));
        first.filter(|_| first == second).map(|it| (it.0, it.1))
    }

    /// Mostly an object of this kind, and now and then any place.
    fn pick(&self, random: &mut Random, kind: ObjectKind) -> Address {
        let tries = if random.below(12) == 0 { 0 } else { 40 };
        let found = (0..tries)
            .map(|_| place(random))
            .find(|&it| self.object_at(it).is_some_and(|it| it.1 == kind));
        found.unwrap_or_else(|| place(random))
    }
}

/// Makes up a session, and checks the history against the model as it goes.
fn session(seed: u64, with_gaps: bool) -> Vec<Event> {
    let (mut random, mut model, mut history) =
        (Random(seed), Model::default(), History::<()>::default());
    let mut events = Vec::new();
    for index in 0..COMMANDS {
        if random.below(20) == 0 {
            let range = place(&mut random).range(STEP);
            model.0.remove(&(range.start.0 / STEP));
            events.push(Event::Released { device: DeviceId(0), range });
            history.observe(events.last().unwrap());
        }
        let operation = Operation::ALL[random.below(5) as usize];
        let kind = match operation {
            Operation::Move => ObjectKind::ALL[random.below(3) as usize],
            Operation::BuildBottomLevel => ObjectKind::BottomLevel,
            Operation::BuildTemplate => ObjectKind::Template,
            _ => ObjectKind::Cluster,
        };
        let first = place(&mut random);
        let record = |at: u64| {
            let to = first.offset(at * u64::from(SIZE));
            match operation {
                Operation::Move => moved(model.pick(&mut random, kind), to),
                Operation::BuildBottomLevel => bottom_level(
                    &[(); 2].map(|()| model.pick(&mut random, ObjectKind::Cluster)),
                    to,
                ),
                Operation::Instantiate => {
                    instance(model.pick(&mut random, ObjectKind::Template), 1000 * index as u32, to)
                }
                _ => triangles(operation, (2 * index + at) as u32, to),
            }
        };
        let made = command(index, operation, kind, &[0, 1].map(record));
        if with_gaps && random.below(25) == 0 {
            let (frame, input) = (made.header.frame, Some(made.header.parameters.input));
            events.push(Event::Gap(Gap {
                device: DeviceId(0),
                frame,
                command: CommandIndex(index),
                input,
                reason: GapReason::NotCopied,
            }));
            continue;
        }

        let id = |position: usize| match made.record(position).source_object() {
            Some((source, _)) if operation == Operation::Move => {
                model.object_at(source).filter(|it| it.1 == kind).map(|it| it.0)
            }
            _ => Some(made.object_id(position)),
        };
        for (id, address) in [0, 1].map(id).into_iter().zip(&made.addresses) {
            for step in [0, 1].map(|half| address.0 / STEP + half) {
                model.0.remove(&step);
                model.0.extend(id.map(|id| (step, (id, kind, *address))));
            }
        }
        history.apply(&made, |_, _| ());
        for address in (0..PLACES + 4).map(|place| Address(place * STEP)) {
            let known = ObjectKind::ALL
                .iter()
                .find_map(|&kind| history.resolve(DeviceId(0), address, kind).ok());
            assert_eq!(
                known.map(|it| (it.id, it.kind)),
                model.object_at(address),
                "seed {seed}, command {index}"
            );
        }
        events.push(Event::Command(made));
    }
    events
}

/// What a record comes to, down to the triangles of the objects that it names.
type Meaning = Result<(Decoded, Vec<Option<Cluster>>), bool>;

/// By command and record, without those carried in.
fn meanings(events: &[Event]) -> Vec<(ObjectId, Meaning)> {
    let mut history = History::<Vec<Option<Cluster>>>::default();
    let mut meanings = Vec::new();
    for event in events {
        history.observe(event);
        let Event::Command(command) = event else { continue };
        let meaning = |position: usize| {
            let decoded =
                history.decode(command, position).map_err(|problem: Problem| problem.is_gap())?;
            let triangles = match &decoded {
                Decoded::Cluster(cluster) => vec![Some(cluster.clone())],
                Decoded::BottomLevel(_) => history
                    .clusters(command, position)
                    .unwrap()
                    .iter()
                    .map(|it| it.payload.first().cloned().flatten())
                    .collect(),
                Decoded::Moved(_) => {
                    history.source(command, position).unwrap().unwrap().payload.clone()
                }
                _ => Vec::new(),
            };
            Ok((decoded, triangles))
        };
        let all: Vec<Meaning> = (0..command.len()).map(meaning).collect();
        history.apply(command, |_, position| all[position].clone().map_or(Vec::new(), |it| it.1));
        meanings.extend(
            (0..)
                .map(|position| command.object_id(position))
                .zip(all)
                .filter(|_| !command.header.carried),
        );
    }
    meanings
}

#[test]
fn any_choice_of_frames_means_what_it_did_in_the_whole_session() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (mut valid, mut carried) = (0, 0);
    for seed in 0..200 {
        let events = session(seed, seed % 2 == 1);
        let mut random = Random(!seed);
        let chosen: Vec<bool> = (0..=COMMANDS).map(|_| random.below(1 + seed % 9) == 0).collect();
        let keep = |frame: Frame| chosen[frame.0 as usize];

        let mut recording = Recording::of_some_frames();
        recording.start_over(Some(writer(file.path())));
        events.iter().for_each(|event| recording.add(event, keep).unwrap());
        recording.finish().unwrap();
        let mut trace = Trace::open(file.path()).unwrap();

        let mut expected = meanings(&events);
        expected.retain(|(id, _)| chosen[id.command.0 as usize + 1]);
        let found = meanings(&read(&mut trace).unwrap());
        found
            .iter()
            .zip(&expected)
            .for_each(|(found, expected)| assert_eq!(found, expected, "seed {seed}"));
        assert_eq!(found.len(), expected.len());
        valid += expected.iter().filter(|(_, meaning)| meaning.is_ok()).count();
        carried += trace.summary().carried_records;
    }
    assert!(valid > 5000 && carried > 2000, "{valid} valid, {carried} carried");
}

#[test]
fn a_recording_that_is_shortened_again_and_again_keeps_its_meaning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("last.clas");
    for seed in 0..40 {
        let events = session(seed, seed % 2 == 1);
        let mut recording = Recording::of_some_frames();
        recording.start_over(Some(writer(&path)));
        for events in events.chunks(13) {
            events.iter().for_each(|event| recording.add(event, |_| true).unwrap());
            recording.shorten(&path, 5, u64::MAX).unwrap();
        }
        recording.finish().unwrap();
        let (found, whole) =
            (meanings(&read(&mut Trace::open(&path).unwrap()).unwrap()), meanings(&events));
        assert_eq!(found, whole[whole.len() - 10..], "seed {seed}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn an_outline_resolves_any_command_as_the_whole_session_does() {
    let (file, mut skipped) = (tempfile::NamedTempFile::new().unwrap(), 0);
    for seed in 0..60 {
        let mut events = session(seed, seed % 2 == 1);
        for event in &mut events {
            // Without its sizes, a move gives its objects those of their sources.
            if let Event::Command(command) = event
                && seed % 3 == 0
                && command.header.index.0 % 7 == 0
            {
                command.sizes.clear();
            }
        }
        fixtures::write(file.path(), &events);
        let (mut trace, whole) = (Trace::open(file.path()).unwrap(), meanings(&events));
        let outline = Outline::read(&mut trace).unwrap();
        for chosen in outline.choose(|_, command| command.0 % 9 == seed % 9) {
            let plan = outline.plan(&mut trace, &[chosen], Depth::Contents).unwrap();
            let read: Vec<_> = plan
                .iter()
                .map(|&(item, role)| outline.load(&mut trace, item, role).unwrap())
                .collect();
            let own = |all: &[(ObjectId, Meaning)]| {
                let index = outline.items[chosen].place().unwrap().1;
                all.iter().filter(|it| it.0.command == index).cloned().collect::<Vec<_>>()
            };
            assert_eq!(own(&meanings(&read)), own(&whole), "seed {seed}, item {chosen}");
            skipped += chosen + 1 - plan.len();
        }
    }
    assert!(skipped > 10_000, "only {skipped} commands were passed over");
}

#[test]
fn trimming_never_adds_a_finding_or_takes_an_error_from_what_is_kept() {
    let (file, trimmed) =
        (tempfile::NamedTempFile::new().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let mut errors = 0;
    for seed in 0..60 {
        let events = [fixtures::set_up_events(), session(seed, seed % 2 == 1)].concat();
        fixtures::write(file.path(), &events);
        let mut selection = Selection {
            commands: Some("30-33,70,100-110".parse().unwrap()),
            records: Some("1".parse().unwrap()),
            frames: None,
        };
        traces::trim(
            &mut Trace::open(file.path()).unwrap(),
            File::create(trimmed.path()).unwrap(),
            &mut selection,
        )
        .unwrap();
        let faulty = |events: &[Event]| {
            let places = fixtures::check(events).into_iter().filter_map(|it| it.place);
            places.map(|it| (it.command, it.record.unwrap())).collect::<BTreeSet<_>>()
        };
        let (before, after) =
            (faulty(&events), faulty(&read(&mut Trace::open(trimmed.path()).unwrap()).unwrap()));
        assert!(after.is_subset(&before), "seed {seed}: {:?}", after.difference(&before));
        let is_kept = |it: &&(CommandIndex, RecordIndex)| {
            selection.has(Frame(0), it.0) && it.1 == RecordIndex(1)
        };
        let unresolved = meanings(&events)
            .into_iter()
            .filter(|it| it.1 == Err(false))
            .map(|it| (it.0.command, it.0.record));
        for place in unresolved.filter(|it| is_kept(&it) && before.contains(it)) {
            assert!(after.contains(&place), "seed {seed}: {place:?}");
            errors += 1;
        }
    }
    assert!(errors > 20, "{errors}");
}

#[test]
fn the_findings_on_what_is_kept_have_the_same_history_as_in_the_whole_session() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut histories = 0;
    for seed in 0..120 {
        let mut events = [fixtures::set_up_events(), session(seed, false)].concat();
        let whole = fixtures::check(&events);
        // An excerpt of an excerpt has to keep the causes too.
        for commands in ["30-33,70,100-110", "70,105"] {
            let mut selection =
                Selection { commands: Some(commands.parse().unwrap()), ..Selection::default() };
            let trimmed = tempfile::tempfile().unwrap();
            fixtures::write(file.path(), &events);
            let mut trace = Trace::open(file.path()).unwrap();
            traces::trim(&mut trace, trimmed.try_clone().unwrap(), &mut selection).unwrap();
            events = read(&mut Trace::of_file(trimmed).unwrap()).unwrap();

            let found = fixtures::check(&events);
            let own: Vec<_> = events
                .iter()
                .filter_map(|event| match event {
                    Event::Command(it) if !it.header.carried => Some(it.header.index),
                    _ => None,
                })
                .collect();
            for finding in whole.iter().filter(|it| own.contains(&it.place.unwrap().command)) {
                let there: Vec<_> = found.iter().filter(|it| it.place == finding.place).collect();
                assert!(
                    there.contains(&finding),
                    "seed {seed}, {commands}: {finding:?}, {there:?}"
                );
                histories += usize::from(finding.message().contains("overwritten by"));
            }
            for finding in &found {
                assert!(whole.contains(finding), "seed {seed}, {commands}: {finding:?}");
            }
        }
    }
    assert!(histories > 100, "{histories}");
}
