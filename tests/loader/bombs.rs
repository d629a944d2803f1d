//! Small files that claim to be huge, read with 1 GiB of address space. They are made from docs/trace-format.md.

use fixtures::hostile::blocks::{self, DATA, EVENTS, FILE_HEADER, file_header};
use fixtures::hostile::forger::{Forger, number};
use fixtures::hostile::reseal;

use crate::harness::{Case, Ran};

const MIB: u32 = 1 << 20;

/// A block whose payload is zstd's, and claims to unpack to `size` bytes.
fn packed_block(kind: u8, size: u32, payload: &[u8]) -> Vec<u8> {
    let mut block = blocks::block(kind, payload);
    block[blocks::CODEC_BYTE] = 1;
    block[12..16].copy_from_slice(&size.to_le_bytes());
    block
}

fn zeros(mebibytes: u32) -> Vec<u8> {
    zstd::bulk::compress(&vec![0; MIB as usize], 1).unwrap().repeat(mebibytes as usize)
}

/// A trace of one CLAS build, whose body is replaced by one with this many records, and with this many MiB
/// of indices in the first. All of those are one data block.
fn inflated(forger: Forger, records: u32, mebibytes: u32) -> Vec<u8> {
    let mut arrays = vec![forger.inline_array(&[]); 24];
    arrays[4] = forger.inline_array(&[0; 64]);
    arrays[7] = forger.inline_array(&(mebibytes * MIB).to_le_bytes());
    let offsets = vec![FILE_HEADER as u64; mebibytes as usize];
    arrays[8] = forger.array_in_blocks((mebibytes * MIB) as usize, &offsets);
    let inline_body = [vec![0], forger.body(records, arrays)].concat();
    let event = forger.command(&fixtures::builds(0, 0..1), inline_body);
    let data = packed_block(DATA, MIB, &zeros(1));
    [file_header(forger.version), data, blocks::block(EVENTS, &event)].concat()
}

#[test]
fn what_is_too_large_is_refused_with_its_cause_in_version_1() {
    refuse_bombs(Forger::of_version(1));
}

#[test]
fn what_is_too_large_is_refused_with_its_cause_in_version_2() {
    refuse_bombs(Forger::of_version(2));
}

fn refuse_bombs(forger: Forger) {
    let case = Case::new();
    let modest = inflated(forger, 1, 2);
    let only = |size, payload: &[u8]| {
        [file_header(forger.version), packed_block(EVENTS, size, payload)].concat()
    };
    let of_events =
        |events: &[u8]| only(events.len() as u32, &zstd::bulk::compress(events, 1).unwrap());
    let many_events = forger.of_kind(4, "", &[vec![0, 0]]).repeat(10_000_000);
    let long_fault = forger.of_kind(7, "", &[vec![0, 1], number(u64::MAX >> 1)]);
    // Each of these 20 million libraries takes one byte in the file, and eight in memory.
    let long_list =
        forger.of_kind(8, "", &[vec![0; 4], number(20_000_000u32), vec![0; 20_000_000]]);
    for (mut bytes, cause) in [
        (modest.clone(), "the trace is incomplete"),
        (only(u32::MAX, &zeros(4095)), "a block is larger than the format allows"),
        (only(64 * MIB, &zeros(20_000)), "a block does not unpack"),
        (of_events(&many_events), "a block has more events than the format allows"),
        (of_events(&long_fault), "an event is malformed"),
        (of_events(&long_list), "an event is malformed"),
        (inflated(forger, u32::MAX, 2), "a command is larger than the format allows"),
        (inflated(forger, 1, 4000), "a command is larger than the format allows"),
        (inflated(forger, 1, 3000), "needs more memory than the process may have"),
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
