//! Events and device state at the root of `cluster`.

use std::ffi::CStr;
use std::fmt::{Debug, Display};
use std::hash::Hash;

use cluster::host::{BuildSizes, Properties};
use cluster::{
    Address, AddressRange, Backdrop, Buffer, BufferId, Buffers, Command, CommandIndex, Device,
    DeviceId, EXTENSION, Event, Excerpt, Frame, Gap, GapReason, Input, ObjectKind, Pipeline,
    PipelineId, REVISION, SizeQuery,
};

implements!(Buffers: Send, Sync, Clone, Default);
fn buffers_members() {
    let _: fn(&Buffers, DeviceId, Address) -> Option<(&str, u64)> = Buffers::name;
    fn observe<C>(it: &mut Buffers, event: &Event<C>) -> Option<Buffer> {
        Buffers::observe::<C>(it, event)
    }
    fn around(it: &Buffers, device: DeviceId, address: Address) -> impl Iterator<Item = &Buffer> {
        Buffers::around(it, device, address)
    }
}

all_fields! { Buffer {
    device: DeviceId, id: BufferId, range: AddressRange, usage: u64, sparse: bool,
    backed: Vec<AddressRange>, name: String,
}}
implements!(Buffer: Send, Sync, Clone, Debug, Eq, Display);
fn buffer_members() {
    let _: fn(&Buffer, Address) -> Option<AddressRange> = Buffer::room_from;
}

all_fields! { Device {
    id: DeviceId, application: String, engine: String, name: String, vendor_id: u32, device_id: u32,
    api_version: u32, driver_version: u32, driver_name: String, driver_info: String,
    extension_revision: u32, properties: Properties, has_feature: bool, vertex_formats: Vec<u32>,
    uncaptured_extensions: Vec<String>,
}}
implements!(Device: Send, Sync, Clone, Debug, Default, Eq);
fn device_members() {
    let _: fn(&Device) -> String = Device::driver;
    fn omissions(it: &Device) -> impl Iterator<Item = String> {
        Device::omissions(it)
    }
}

all_variants! { Event<u8> {
    Device(Device), SizeQuery(SizeQuery), Pipeline(Pipeline), Buffer(Buffer),
    Released { device: DeviceId, range: AddressRange },
    BufferDestroyed { device: DeviceId, buffer: BufferId }, Command(u8), Gap(Gap),
    DeviceLost { device: DeviceId, fault: Option<String> },
}}
implements!(Event<u8>: Send, Sync, Clone, Debug, Eq);
fn event_members() {
    fn try_map<C, D, E>(it: Event<C>, map: impl FnOnce(C) -> Result<D, E>) -> Result<Event<D>, E> {
        Event::<C>::try_map::<D, E>(it, map)
    }
    let _: fn(&Event) -> DeviceId = Event::device;
}

all_fields! { Gap {
    device: DeviceId, frame: Frame, command: CommandIndex, input: Option<Input>, reason: GapReason,
}}
implements!(Gap: Send, Sync, Clone, Debug, Eq, Display);
fn gap_members() {
    fn hidden_kinds(it: &Gap) -> impl Iterator<Item = ObjectKind> {
        Gap::hidden_kinds(it)
    }
}

all_variants! { GapReason {
    BufferFull { needed_bytes: u64 }, NotCopied, Unsupported(String), Damaged { offset: u64 },
}}
implements!(GapReason: Send, Sync, Clone, Debug, Eq, Display);

all_fields! { Pipeline {
    device: DeviceId, id: PipelineId, allows_clusters: Option<bool>, is_library: bool,
    libraries: Vec<PipelineId>,
}}
implements!(Pipeline: Send, Sync, Clone, Debug, Eq);

all_fields!(SizeQuery { device: DeviceId, input: Input, sizes: BuildSizes });
implements!(SizeQuery: Send, Sync, Copy, Debug, Eq, Hash);

implements!(Excerpt: Send, Sync, Default);
fn excerpt_members() {
    let _: fn(&mut Excerpt, &Event, bool) = Excerpt::follow;
    let _: fn(&mut Excerpt, &Event) = Excerpt::note_written;
    let _: fn(&mut Excerpt, Excerpt) = Excerpt::continue_in;
    let _: fn(&mut Excerpt, &Command) -> Vec<Event> = Excerpt::carry_for;
}

implements!(Backdrop: Send, Sync, Default);
fn backdrop_members() {
    let _: fn(&mut Backdrop, &Event) -> bool = Backdrop::absorb;
    let _: fn(&mut Backdrop) -> Vec<Event> = Backdrop::changes;
    let _: fn(&mut Backdrop) = Backdrop::start_over;
}

const _: &CStr = EXTENSION;
const _: u32 = REVISION;
