//! Examples, a comparison with brute force, and counts of the work done.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Arc;

use ash::vk::{self, Handle};
use cluster::{Address, AddressRange, Event};

use super::buffer_ranges::BufferRange;
use super::parts::SubmitId;
use super::space::{AddressSpace, SparseBind};

fn bind(space: &mut AddressSpace, buffer: u64, memory: u64, address: u64, size: u64) {
    space.create(Handle::from_raw(buffer), size, 0, None);
    space.bind(Handle::from_raw(buffer), Handle::from_raw(memory), Address(address));
}

fn released(space: &mut AddressSpace) -> Vec<(u64, u64)> {
    let range = |event| match event {
        Event::Released { range, .. } => Some((range.start.0, range.size)),
        _ => None,
    };
    space.take_events().into_iter().filter_map(range).collect()
}

fn live(space: &mut AddressSpace) -> Vec<(u64, u64)> {
    space.live().iter().map(|range| (range.start.0, range.size)).collect()
}

#[test]
fn unbinding_the_middle_of_a_sparse_run_leaves_both_ends() {
    let mut space = AddressSpace::default();
    let buffer = Handle::from_raw(1);
    space.create(buffer, 1000, 0, Some(Address(5000)));
    space.bind_range(SparseBind { buffer, offset: 100, size: 2000, memory: Handle::from_raw(7) });
    space.bind_range(SparseBind {
        buffer,
        offset: 300,
        size: 100,
        memory: vk::DeviceMemory::null(),
    });
    assert_eq!(live(&mut space), [(5100, 200), (5400, 600)]);
    assert_eq!(released(&mut space), [(5300, 100)]);
}

#[test]
fn each_live_address_is_reached_through_one_buffer() {
    let reach = |space: &mut AddressSpace| -> Vec<_> {
        let flat =
            |it: BufferRange| (it.range.start.0, it.range.size, it.buffer.as_raw(), it.offset);
        BufferRange::within(&space.buffer_ranges(), Address(1010).range(4140)).map(flat).collect()
    };
    let mut space = AddressSpace::default();
    bind(&mut space, 1, 7, 1000, 300);
    bind(&mut space, 2, 7, 1100, 50);
    bind(&mut space, 3, 7, 1200, 300);
    let buffer = Handle::from_raw(4);
    space.create(buffer, 1000, 0, Some(Address(5000)));
    space.bind_range(SparseBind { buffer, offset: 100, size: 200, memory: Handle::from_raw(8) });
    assert_eq!(reach(&mut space), [(1010, 290, 1, 10), (1300, 200, 3, 100), (5100, 50, 4, 100)]);
    space.destroy(Handle::from_raw(1));
    assert_eq!(reach(&mut space), [(1100, 50, 2, 0), (1200, 300, 3, 0), (5100, 50, 4, 100)]);
}

#[test]
fn an_unbind_waits_for_earlier_work_and_spares_a_later_bind() {
    let mut space = AddressSpace::default();
    let buffer = Handle::from_raw(1);
    let whole = SparseBind { buffer, offset: 0, size: 1000, memory: Handle::from_raw(7) };
    space.create(buffer, 1000, 0, Some(Address(5000)));
    space.bind_range(whole);
    space.unbind_after(whole, SubmitId(3));
    space.bind_range(SparseBind { size: 100, ..whole });
    space.finish_unbinds(Some(SubmitId(3)));
    assert_eq!(live(&mut space), [(5000, 1000)]);
    space.finish_unbinds(Some(SubmitId(4)));
    assert_eq!(live(&mut space), [(5000, 100)]);
    assert!(!space.has_unbinds_waiting());
}

#[test]
fn objects_outlive_their_buffer_until_its_memory_is_freed() {
    let mut space = AddressSpace::default();
    bind(&mut space, 1, 7, 1000, 100);
    space.destroy(Handle::from_raw(1));
    assert_eq!((live(&mut space), released(&mut space)), (vec![], vec![]));
    bind(&mut space, 2, 8, 1040, 10);
    space.free(Handle::from_raw(7));
    assert_eq!(released(&mut space), [(1000, 40), (1050, 50)]);
}

#[test]
fn an_address_that_new_memory_reuses_is_released_first() {
    let mut space = AddressSpace::default();
    bind(&mut space, 1, 7, 1000, 100);
    space.free(Handle::from_raw(7));
    bind(&mut space, 2, 8, 1000, 100);
    assert_eq!(released(&mut space), [(1000, 100)]);
}

#[test]
fn an_alias_that_changes_nothing_keeps_the_list_of_live_ranges() {
    let mut space = AddressSpace::default();
    bind(&mut space, 1, 7, 1000, 100);
    let before = space.live();
    bind(&mut space, 2, 7, 1010, 10);
    assert!(Arc::ptr_eq(&before, &space.live()));
}

/// Sparse buffers over the same few bytes, with the memory and the pending unbind of each byte.
type Model = [[Option<(u64, Option<u64>)>; MODEL_SIZE]; 4];
const MODEL_SIZE: usize = 48;
/// The bytes straddle a large power of two.
const MODEL_START: Address = Address((1 << 40) - 20);

fn ranges_where(is_in: impl Fn(usize) -> bool) -> Vec<AddressRange> {
    let bytes = (0..MODEL_SIZE).filter(|&at| is_in(at));
    AddressRange::merge(bytes.map(|at| MODEL_START.offset(at as u64).range(1)).collect())
}

#[test]
fn random_changes_agree_with_a_model_of_every_byte() {
    let mut state = 1_u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % limit
    };
    let handle = |index: usize| vk::Buffer::from_raw(index as u64 + 1);
    let is_live = |model: &Model, at: usize| model.iter().any(|bytes| bytes[at].is_some());
    let mut model: Model = [[None; MODEL_SIZE]; 4];
    let mut space = AddressSpace::default();
    for index in 0..model.len() {
        space.create(handle(index), MODEL_SIZE as u64, 0, Some(MODEL_START));
    }

    for step in 0..5000 {
        let index = below(model.len());
        let start = below(MODEL_SIZE);
        let size = below(12);
        let bytes = start..(start + size).min(MODEL_SIZE);
        let memory = 1 + below(5) as u64;
        let bind = SparseBind {
            buffer: handle(index),
            offset: start as u64,
            size: size as u64,
            memory: Handle::from_raw(memory),
        };
        let before = model;
        // The state at which addresses count as released: a bind first takes away what was there.
        let mut emptied = None;
        match below(10) {
            0 => {
                space.destroy(handle(index));
                space.create(handle(index), MODEL_SIZE as u64, 0, Some(MODEL_START));
                model[index].fill(None);
            }
            1 => {
                space.free(bind.memory);
                for byte in model.as_flattened_mut() {
                    byte.take_if(|(bound, _)| *bound == memory);
                }
            }
            2 => {
                space.bind_range(SparseBind { memory: vk::DeviceMemory::null(), ..bind });
                model[index][bytes].fill(None);
            }
            3 => {
                space.unbind_after(bind, SubmitId(step));
                for (_, kept_until) in model[index][bytes].iter_mut().flatten() {
                    kept_until.get_or_insert(step);
                }
            }
            4 => {
                let unfinished = step.saturating_sub(below(20) as u64);
                space.finish_unbinds(Some(SubmitId(unfinished)));
                for byte in model.as_flattened_mut() {
                    byte.take_if(|(_, kept_until)| kept_until.is_some_and(|it| it < unfinished));
                }
            }
            _ => {
                space.bind_range(bind);
                model[index][bytes.clone()].fill(None);
                emptied = Some(model);
                model[index][bytes].fill(Some((memory, None)));
            }
        }

        let emptied = emptied.unwrap_or(model);
        let mut released = Vec::new();
        for event in space.take_events() {
            if let Event::Released { range, .. } = event {
                released.push(range);
            } else if let Event::Buffer(buffer) = event {
                let mut backed = model.iter().map(|bytes| ranges_where(|at| bytes[at].is_some()));
                assert!(backed.any(|it| it == buffer.backed), "step {step}");
            }
        }
        let lost = ranges_where(|at| is_live(&before, at) && !is_live(&emptied, at));
        assert_eq!(released, lost, "step {step}");
        // Now and then many changes pile up first.
        if step % 1000 < 800 && below(3) == 0 {
            assert_eq!(space.live()[..], ranges_where(|at| is_live(&model, at)), "step {step}");
        }
    }
}

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
}

/// Bytes allocated stand for work: going through all buffers means collecting their ranges.
struct CountingAllocator;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: as this function's own.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as this function's own.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

#[track_caller]
fn assert_near_linear(work: impl Fn(&mut AddressSpace, u64)) {
    let [few, many] = [300, 3000].map(|count| {
        let before = ALLOCATED.get();
        work(&mut AddressSpace::default(), count);
        ALLOCATED.get() - before
    });
    assert!(many < 15 * few, "{few} bytes for 300, and {many} for 3,000");
}

/// What a layer asks for at a submit.
fn submit(space: &mut AddressSpace) {
    space.live();
    space.take_events();
}

#[test]
fn buffers_with_an_allocation_each_take_near_linear_work() {
    assert_near_linear(|space, count| {
        for number in 1..=count {
            bind(space, number, number, 4096 * number, 1000);
            space.name(Handle::from_raw(number), "mesh".to_owned());
        }
        submit(space);
        for number in 1..=count {
            space.destroy(Handle::from_raw(number));
            space.free(Handle::from_raw(number));
            space.take_events();
        }
    });
}

#[test]
fn nested_aliases_take_near_linear_work_with_a_submit_after_each() {
    assert_near_linear(|space, count| {
        for number in 1..=count {
            bind(space, number, 7, 256 * number, 512 * (count - number + 1));
            submit(space);
        }
        for number in 1..=count {
            space.destroy(Handle::from_raw(number));
            submit(space);
        }
    });
}

#[test]
fn sparse_pages_take_near_linear_work_with_a_submit_after_each() {
    const PAGE: u64 = 1 << 16;
    assert_near_linear(|space, count| {
        let buffer = Handle::from_raw(1);
        let page = |number| {
            let memory = Handle::from_raw(number + 1);
            SparseBind { buffer, offset: number * PAGE, size: PAGE, memory }
        };
        space.create(buffer, count * PAGE, 0, Some(Address(PAGE)));
        for number in (0..count).chain(0..count) {
            space.bind_range(page(number));
            submit(space);
        }
        for number in 0..count {
            space.unbind_after(page(number), SubmitId(number));
            space.finish_unbinds(Some(SubmitId(number)));
            space.free(page(number).memory);
            submit(space);
        }
    });
}
