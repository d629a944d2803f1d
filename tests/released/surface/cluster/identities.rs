//! Addresses, identities and text helpers at the root of `cluster`.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::str::FromStr;

use cluster::layout::Value;
use cluster::{
    Address, AddressRange, BufferId, ClusterId, CommandIndex, DeviceId, Frame, Frames, Numbers,
    ObjectId, PipelineId, RecordIndex, byte_size, counted, decode_text, hex, parse_number,
    printable,
};

all_fields!(Address { 0: u64 });
implements!(Address: Send, Sync, Copy, Default, Ord, Hash, Display, FromStr, Debug, Value);
fn address_members() {
    let _: Address = Address::NULL;
    let _: fn(Address) -> bool = Address::is_null;
    let _: fn(Address) -> Option<Address> = Address::non_null;
    let _: fn(Address, u64) -> Address = Address::offset;
    let _: fn(Address, Address) -> u64 = Address::bytes_after;
    let _: fn(Address, u32) -> bool = Address::is_aligned;
    let _: fn(Address, u64) -> AddressRange = Address::range;
}

all_fields!(AddressRange { start: Address, size: u64 });
implements!(AddressRange: Send, Sync, Copy, Debug, Default, Ord, Hash);
fn address_range_members() {
    let _: fn(AddressRange) -> Address = AddressRange::end;
    let _: fn(AddressRange, AddressRange) -> bool = AddressRange::contains;
    let _: fn(AddressRange, AddressRange) -> bool = AddressRange::overlaps;
    let _: fn(AddressRange, AddressRange) -> AddressRange = AddressRange::hull;
    let _: fn(Vec<AddressRange>) -> Vec<AddressRange> = AddressRange::merge;
    let _: fn(AddressRange, &[AddressRange]) -> Option<usize> = AddressRange::position_in;
}

all_fields!(BufferId { 0: u64 });
implements! {
    BufferId: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default, Ord,
        Hash, Display, FromStr
}

all_fields!(ClusterId { 0: u32 });
implements! {
    ClusterId: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default, Ord,
        Hash, Display, FromStr, Value
}

all_fields!(CommandIndex { 0: u64 });
implements! {
    CommandIndex: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default,
        Ord, Hash, Display, FromStr
}

all_fields!(DeviceId { 0: u32 });
implements! {
    DeviceId: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default, Ord,
        Hash, Display, FromStr
}

all_fields!(Frame { 0: u64 });
implements! {
    Frame: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default, Ord,
        Hash, Display, FromStr
}

const _: fn(Frames) -> Numbers<Frame> = |it| it;

implements!(Numbers<Frame>: Send, Sync, Clone, Debug, Eq, FromIterator<Frame>, FromStr, Display);
fn numbers_members() {
    let _: fn(Vec<RangeInclusive<Frame>>) -> Numbers<Frame> = Numbers::<Frame>::new;
    let _: fn(&Numbers<Frame>) -> &[RangeInclusive<Frame>] = Numbers::<Frame>::ranges;
    let _: fn(&Numbers<Frame>, Frame) -> bool = Numbers::<Frame>::contains;
    let _: fn(&Numbers<Frame>) -> Frame = Numbers::<Frame>::last;
}

all_fields!(ObjectId { command: CommandIndex, record: RecordIndex });
implements!(ObjectId: Send, Sync, Copy, Debug, Ord, Hash, Display);

all_fields!(PipelineId { 0: u64 });
implements! {
    PipelineId: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default,
        Ord, Hash, Display, FromStr, Value
}

all_fields!(RecordIndex { 0: u32 });
implements! {
    RecordIndex: Send, Sync, serde::Serialize, serde::de::DeserializeOwned, Copy, Debug, Default,
        Ord, Hash, Display, FromStr
}
fn record_index_members() {
    let _: fn(RecordIndex) -> usize = RecordIndex::position;
}

const _: fn(u64) -> String = byte_size;
const _: fn(u64, &str) -> String = counted;
const _: fn(&[u8]) -> String = decode_text;
const _: fn(&[u8]) -> String = hex;
const _: fn(&str) -> Option<u64> = parse_number;
const _: fn(&str) -> String = printable;
