//! Small files that claim to be huge, read with 1 GiB of address space. They are made from docs/trace-format.md.

use cluster::Event;
use made_up::hostile::{BLOCK_HEADER, FILE_HEADER, reseal};

use crate::harness::{Case, Ran};

const MIB: u32 = 1 << 20;

fn block(kind: u8, size: u32, payload: &[u8]) -> Vec<u8> {
    let codec = u8::from(size as usize != payload.len());
    let sizes = [payload.len() as u32, size].map(u32::to_le_bytes);
    [&b"CBLK"[..], &[kind, codec, 0, 0], sizes.as_flattened(), &[0; 16], payload].concat()
}

fn zeros(mebibytes: u32) -> Vec<u8> {
    zstd::bulk::compress(&vec![0; MIB as usize], 1).unwrap().repeat(mebibytes as usize)
}

fn number(value: u32) -> Vec<u8> {
    [&[252], &value.to_le_bytes()[..]].concat()
}

/// A trace of one CLAS build, whose body is replaced by one with this many records, and with this many MiB
/// of indices in the first. All of those are one data block.
fn inflated(case: &Case, records: u32, mebibytes: u32) -> Vec<u8> {
    let mut writer = made_up::writer(&case.path("t.clas")).uncompressed();
    writer.write(&Event::Command(made_up::builds(0, 0..1))).and_then(|()| writer.flush()).unwrap();
    let file = std::fs::read(case.path("t.clas")).unwrap();
    let event = &file[FILE_HEADER + BLOCK_HEADER..];
    // The body comes last: inline, one record, no previous one, a key, ordered addresses and 24 arrays.
    let start = event.windows(6).rposition(|it| it == [0, 1, 0, 1, 1, 24]).unwrap();
    let inline = |bytes: &[u8]| [&[bytes.len() as u8, 0, 0, bytes.len() as u8], bytes].concat();
    let mut arrays = vec![inline(&[]); 24];
    arrays[4] = inline(&[0; 64]);
    arrays[7] = inline(&(mebibytes * MIB).to_le_bytes());
    arrays[8] = [
        number(mebibytes * MIB),
        vec![0, 1],
        number(mebibytes),
        vec![FILE_HEADER as u8; mebibytes as usize],
    ]
    .concat();
    let event = [&event[..=start], &number(records), &[0, 1, 1, 24], &arrays.concat()].concat();
    [&file[..FILE_HEADER], &block(2, MIB, &zeros(1)), &block(1, event.len() as u32, &event)]
        .concat()
}

#[test]
fn what_is_too_large_is_refused_with_its_cause() {
    let case = Case::new();
    let modest = inflated(&case, 1, 2);
    let only = |size, payload: &[u8]| [&modest[..FILE_HEADER], &block(1, size, payload)].concat();
    let many_events = zstd::bulk::compress(&[4, 0, 0].repeat(20_000_000), 1).unwrap();
    let long_name = [&[7, 0, 1, 253][..], &[0xff; 7], &[0x7f]].concat();
    for (mut bytes, cause) in [
        (modest.clone(), "the trace is incomplete"),
        (only(u32::MAX, &zeros(4095)), "a block is larger than the format allows"),
        (only(64 * MIB, &zeros(20_000)), "a block does not unpack"),
        (only(60_000_000, &many_events), "a block has more events than the format allows"),
        (only(long_name.len() as u32, &long_name), "an event is malformed"),
        (inflated(&case, u32::MAX, 2), "a command is larger than the format allows"),
        (inflated(&case, 1, 4000), "a command is larger than the format allows"),
        (inflated(&case, 1, 3000), "needs more memory than the process may have"),
    ] {
        let is_sound = bytes == modest;
        reseal(&mut bytes);
        std::fs::write(case.path("t.clas"), bytes).unwrap();
        for verb in [
            "dump",
            "check",
            "trim --frames 1 -o out.clas",
            "replay --backend cpu",
            "export --format c -o out",
        ] {
            let mut limited = case.program("sh");
            limited
                .args(["-c", &format!("ulimit -v 1048576; exec \"$0\" {verb} t.clas")])
                .arg(&case.executable);
            let ran = Ran::of(&mut limited);
            assert_eq!(
                ran.status == Some(2),
                !is_sound,
                "{verb}, {cause}: {:?} {}",
                ran.status,
                ran.stderr
            );
            assert!(
                ran.stderr.contains(cause) || ran.stdout.contains(cause),
                "{verb}, {cause}: {}",
                ran.stderr
            );
        }
    }
}
