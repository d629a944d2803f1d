//! Traces from a stranger who can compute checksums, and all that readers do with a trace.

use std::fs::File;
use std::hint::black_box;
use std::path::Path;

use cluster::check::Checker;
use cluster::model::Model;
use cluster::{Buffers, Event, History, Resolved, json};
use traces::{Condition, Depth, Outline, Selection, Trace, Writer};
use xxhash_rust::xxh3::xxh3_64;

pub const FILE_HEADER: usize = 16;
pub const BLOCK_HEADER: usize = 32;

/// Makes the checksums of every block right again.
pub fn reseal(bytes: &mut [u8]) {
    let mut rest = bytes.get_mut(FILE_HEADER..).unwrap_or_default();
    while let Some(header) = rest.split_off_mut(..BLOCK_HEADER) {
        let size = u32::from_le_bytes(header[8..12].try_into().unwrap()) as usize;
        let payload = rest.split_off_mut(..size.min(rest.len())).unwrap();
        header[16..24].copy_from_slice(&xxh3_64(payload).to_le_bytes());
        let checksum = xxh3_64(&header[..24]);
        header[24..].copy_from_slice(&checksum.to_le_bytes());
    }
}

/// The stored samples, with nothing compressed.
pub fn open_samples() -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../traces/samples");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "clas"));
    paths.sort();
    let unpack = |path: &std::path::PathBuf| {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = Writer::new(file.reopen().unwrap(), u64::MAX).unwrap().uncompressed();
        crate::read(&mut Trace::open(path).unwrap())
            .unwrap()
            .iter()
            .for_each(|it| writer.write(it).unwrap());
        writer.finish().unwrap();
        std::fs::read(file.path()).unwrap()
    };
    paths.iter().map(unpack).collect()
}

/// Reads a file in every way that the verbs and the inspector do. Gives its condition, if it opens.
pub fn read_in_every_way(file: File) -> Option<Condition> {
    let mut trace = Trace::of_file(file).ok()?;
    let summary = trace.summary();
    black_box((summary.warnings().count(), summary.total(), summary.frame_count()));
    let (mut checker, mut history, mut names) =
        (Checker::default(), History::default(), Buffers::default());
    while let Some(event) = trace.next_whole_event().ok()? {
        checker.observe(&event).iter().for_each(|finding| drop(black_box(finding.message())));
        history.observe(&event);
        names.observe(&event);
        let Event::Command(command) = &event else { continue };
        black_box(json::command(command));
        for position in 0..command.len() {
            let record = Resolved { command, position, history: &history, names: &names };
            // Printing is slow, and the same for each record.
            if position < 2 {
                drop(black_box(json::record(&record)))
            } else {
                drop(black_box(record.decode()))
            }
        }
        history.apply(command, |_, _| ());
    }
    black_box(checker.finish());

    let outline = Outline::read(&mut trace).ok()?;
    if let Some((frame, _)) = outline.items.iter().rev().find_map(|item| item.place()) {
        let makers =
            outline.makers(&mut trace, (&outline.frame(frame), Depth::Contents), |_, _, _| ());
        black_box(Model::of_frame(&makers.ok()?));
        let mut selection =
            Selection { frames: Some([frame].into_iter().collect()), ..Default::default() };
        let _ = black_box(traces::trim(&mut trace, tempfile::tempfile().unwrap(), &mut selection));
    }
    Some(trace.condition())
}
