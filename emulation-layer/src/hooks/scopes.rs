//! Beginning and ending queries, labels and conditional rendering.

use ash::vk;
use gpu::layer::Layer;

use crate::device::Emulation;
use crate::recording::commands::{NextLayerCommands, below};
use crate::recording::scopes::{Condition, Scope, Scopes};

/// Changes a command buffer's scopes, and returns its current part with the functions below.
unsafe fn change<'a>(
    handle: vk::CommandBuffer,
    change: impl FnOnce(&mut Scopes, bool),
) -> (vk::CommandBuffer, &'a NextLayerCommands) {
    // SAFETY: the handle came to a hook.
    let recordings = unsafe { &Emulation::of(handle).recordings };
    let part = recordings.by_handle.get_mut(&handle).map_or(handle, |mut recording| {
        let primary = recording.level == vk::CommandBufferLevel::PRIMARY;
        change(&mut recording.scopes, primary);
        recording.current
    });
    (part, &recordings.below)
}

/// Closes a scope unless a split has done so.
unsafe fn end(
    handle: vk::CommandBuffer,
    matches: impl Fn(&Scope) -> bool,
    in_primary: Option<Scope>,
) {
    let mut ended = None;
    // SAFETY: the handle came to a hook, and the scope is open in the current part.
    unsafe {
        let (part, table) = change(handle, |scopes, primary| {
            let open =
                scopes.open.iter().rposition(matches).map(|position| scopes.open.remove(position));
            ended = open.or(in_primary.filter(|_| primary));
        });
        if let Some(scope) = ended {
            scope.close(table, part);
        }
    }
}

pub unsafe extern "system" fn begin_query(
    handle: vk::CommandBuffer,
    pool: vk::QueryPool,
    query: u32,
    flags: vk::QueryControlFlags,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, table) =
            change(handle, |scopes, _| scopes.open.push(Scope::Query { pool, query, index: None }));
        below!(table, PFN_vkCmdBeginQuery)(part, pool, query, flags);
    }
}

pub unsafe extern "system" fn begin_indexed_query(
    handle: vk::CommandBuffer,
    pool: vk::QueryPool,
    query: u32,
    flags: vk::QueryControlFlags,
    index: u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, table) = change(handle, |scopes, _| {
            scopes.open.push(Scope::Query { pool, query, index: Some(index) })
        });
        below!(table, PFN_vkCmdBeginQueryIndexedEXT)(part, pool, query, flags, index);
    }
}

pub unsafe extern "system" fn end_query(
    handle: vk::CommandBuffer,
    ended_pool: vk::QueryPool,
    ended: u32,
) {
    let matches = |scope: &Scope| matches!(*scope, Scope::Query { pool, query, .. } if (pool, query) == (ended_pool, ended));
    // SAFETY: the arguments are those of a valid call.
    unsafe { end(handle, matches, None) }
}

pub unsafe extern "system" fn end_indexed_query(
    handle: vk::CommandBuffer,
    pool: vk::QueryPool,
    query: u32,
    _: u32,
) {
    // SAFETY: the arguments are those of a valid call, and the scope remembers its index.
    unsafe { end_query(handle, pool, query) }
}

pub unsafe extern "system" fn begin_label(
    handle: vk::CommandBuffer,
    label: *const vk::DebugUtilsLabelEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, table) = change(handle, |scopes, primary| {
            if !primary {
                scopes.open.push(Scope::Label);
            }
        });
        below!(table, PFN_vkCmdBeginDebugUtilsLabelEXT)(part, label);
    }
}

pub unsafe extern "system" fn end_label(handle: vk::CommandBuffer) {
    // SAFETY: the argument is that of a valid call.
    unsafe { end(handle, |scope| *scope == Scope::Label, Some(Scope::Label)) }
}

pub unsafe extern "system" fn begin_condition(
    handle: vk::CommandBuffer,
    info: *const vk::ConditionalRenderingBeginInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, table) = change(handle, |scopes, _| {
            scopes.condition = Some(Condition {
                buffer: (*info).buffer,
                offset: (*info).offset,
                flags: (*info).flags,
            })
        });
        below!(table, PFN_vkCmdBeginConditionalRenderingEXT)(part, info);
    }
}

pub unsafe extern "system" fn end_condition(handle: vk::CommandBuffer) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let (part, table) = change(handle, |scopes, _| scopes.condition = None);
        below!(table, PFN_vkCmdEndConditionalRenderingEXT)(part);
    }
}
