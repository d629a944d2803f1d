//! Reads the semaphores of a batch, in each of its three forms. Every function needs a valid struct.

use std::ffi::c_void;

use ash::vk;
use cluster::context::Stages;
use gpu::layer::{array, chain};

use crate::tracking::order::{BatchSync, SemaphoreUse, SemaphoreValue};

/// The values of binary semaphores may be missing.
fn with_values(semaphores: &[vk::Semaphore], values: &[u64]) -> Vec<SemaphoreValue> {
    let values = values.iter().copied().chain(std::iter::repeat(0));
    let each = semaphores.iter().zip(values);
    each.map(|(&semaphore, value)| SemaphoreValue { semaphore, value }).collect()
}

/// For the forms that have their timeline values in the chain.
unsafe fn of_arrays(
    head: *const c_void,
    waits: &[vk::Semaphore],
    wait_stages: impl Iterator<Item = Stages>,
    signals: &[vk::Semaphore],
) -> BatchSync {
    // SAFETY: the caller passes a valid chain.
    let (wait_values, signal_values) = unsafe {
        let given = chain::find::<vk::TimelineSemaphoreSubmitInfo<'_>>(head);
        let it = given.copied().unwrap_or_default();
        (
            array(it.p_wait_semaphore_values, it.wait_semaphore_value_count),
            array(it.p_signal_semaphore_values, it.signal_semaphore_value_count),
        )
    };
    let waits = with_values(waits, wait_values).into_iter().zip(wait_stages);
    let signals = with_values(signals, signal_values).into_iter();
    BatchSync {
        waits: waits.map(|(value, stages)| SemaphoreUse { value, stages }).collect(),
        signals: signals
            .map(|value| SemaphoreUse { value, stages: Stages::ALL_COMMANDS })
            .collect(),
    }
}

pub unsafe fn of_submit(info: &vk::SubmitInfo<'_>) -> BatchSync {
    // SAFETY: the struct is valid.
    unsafe {
        let stages = array(info.p_wait_dst_stage_mask, info.wait_semaphore_count);
        of_arrays(
            info.p_next,
            array(info.p_wait_semaphores, info.wait_semaphore_count),
            stages.iter().map(|mask| Stages(mask.as_raw().into())),
            array(info.p_signal_semaphores, info.signal_semaphore_count),
        )
    }
}

/// Its waits hold back no command.
pub unsafe fn of_sparse_binds(info: &vk::BindSparseInfo<'_>) -> BatchSync {
    // SAFETY: the struct is valid.
    unsafe {
        of_arrays(
            info.p_next,
            array(info.p_wait_semaphores, info.wait_semaphore_count),
            std::iter::repeat(Stages::NONE),
            array(info.p_signal_semaphores, info.signal_semaphore_count),
        )
    }
}

pub unsafe fn of_submit2(info: &vk::SubmitInfo2<'_>) -> BatchSync {
    // SAFETY: the struct is valid.
    let waits = unsafe { array(info.p_wait_semaphore_infos, info.wait_semaphore_info_count) };
    // SAFETY: as above.
    let signals = unsafe { array(info.p_signal_semaphore_infos, info.signal_semaphore_info_count) };
    let read = |it: &vk::SemaphoreSubmitInfo<'_>| SemaphoreUse {
        value: SemaphoreValue { semaphore: it.semaphore, value: it.value },
        stages: Stages(it.stage_mask.as_raw()),
    };
    BatchSync {
        waits: waits.iter().map(read).collect(),
        signals: signals.iter().map(read).collect(),
    }
}
