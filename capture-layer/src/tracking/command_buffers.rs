//! What the layer knows of each command buffer.

use std::collections::HashSet;
use std::sync::Arc;

use ash::vk;
use dashmap::{DashMap, DashSet};
use gpu::address_commands::ConditionalRenderingBeginInfo2;

use super::order::RecordedStep;
use crate::pending::RecordedCommand;

/// What a submit has to know of a command buffer.
#[derive(Clone)]
pub enum RecordedItem {
    /// `shares_call` says that one call made both this command and the one before it.
    Command {
        command: Arc<RecordedCommand>,
        shares_call: bool,
    },
    Step(RecordedStep),
    BeginLabel(Arc<str>),
    EndLabel,
    /// The label that fires the trigger.
    Trigger,
}

/// The only state that the passes disturb.
#[derive(Clone, Copy, Default)]
pub enum ComputeBinding {
    #[default]
    Unbound,
    Pipeline(vk::Pipeline),
    Shader(vk::ShaderEXT),
}

/// How conditional rendering was begun, without any chained structs.
#[derive(Clone, Copy)]
pub enum Condition {
    InBuffer(vk::ConditionalRenderingBeginInfoEXT<'static>),
    AtAddress(ConditionalRenderingBeginInfo2),
}

// SAFETY: its only pointer is null.
unsafe impl Send for Condition {}
// SAFETY: as above.
unsafe impl Sync for Condition {}

#[derive(Default)]
pub struct CommandBufferState {
    pub pool: vk::CommandPool,
    secondary: bool,
    pub inherits_condition: bool,
    pub compute: ComputeBinding,
    pub ray_pipeline: vk::Pipeline,
    pub condition: Option<Condition>,
    pub items: Vec<RecordedItem>,
}

#[derive(Default)]
pub struct CommandBuffers {
    recorded: DashMap<vk::CommandBuffer, CommandBufferState, foldhash::fast::RandomState>,
    /// The command buffers of each pool.
    pools: DashMap<vk::CommandPool, HashSet<vk::CommandBuffer, foldhash::fast::RandomState>>,
    protected_pools: DashSet<vk::CommandPool>,
}

impl CommandBuffers {
    pub fn items(&self, handles: impl Iterator<Item = vk::CommandBuffer>) -> Vec<RecordedItem> {
        handles
            .filter_map(|handle| self.recorded.get(&handle))
            .flat_map(|it| it.items.clone())
            .collect()
    }

    pub fn change<T>(
        &self,
        handle: vk::CommandBuffer,
        change: impl FnOnce(&mut CommandBufferState) -> T,
    ) -> Option<T> {
        self.recorded.get_mut(&handle).map(|mut recorded| change(&mut recorded))
    }

    pub fn ray_pipeline(&self, handle: vk::CommandBuffer) -> vk::Pipeline {
        self.recorded.get(&handle).map(|it| it.ray_pipeline).unwrap_or_default()
    }

    pub fn add_protected_pool(&self, pool: vk::CommandPool) {
        self.protected_pools.insert(pool);
    }

    pub fn is_protected(&self, pool: vk::CommandPool) -> bool {
        self.protected_pools.contains(&pool)
    }

    pub fn remove_pool(&self, pool: vk::CommandPool) {
        self.protected_pools.remove(&pool);
        if let Some((_, handles)) = self.pools.remove(&pool) {
            for handle in handles {
                self.recorded.remove(&handle);
            }
        }
    }

    pub fn add(&self, handles: &[vk::CommandBuffer], pool: vk::CommandPool, secondary: bool) {
        self.pools.entry(pool).or_default().extend(handles);
        for &handle in handles {
            self.recorded.insert(
                handle,
                CommandBufferState { pool, secondary, ..CommandBufferState::default() },
            );
        }
    }

    pub fn remove(&self, handles: &[vk::CommandBuffer], pool: vk::CommandPool) {
        let mut of_pool = self.pools.entry(pool).or_default();
        for handle in handles {
            of_pool.remove(handle);
            self.recorded.remove(handle);
        }
    }
}

impl CommandBufferState {
    /// Starts the recording afresh. `inherits_condition` is only asked of a secondary command buffer.
    pub fn begin(&mut self, inherits_condition: impl FnOnce() -> bool) {
        *self = Self {
            pool: self.pool,
            secondary: self.secondary,
            inherits_condition: self.secondary && inherits_condition(),
            ..Self::default()
        };
    }

    /// Takes in the items of secondary command buffers, which leave the bound state undefined.
    pub fn execute(&mut self, items: Vec<RecordedItem>) {
        self.items.extend(items);
        self.compute = ComputeBinding::Unbound;
    }

    pub fn add_step(&mut self, step: RecordedStep) {
        let follows_dispatch =
            matches!(self.items.last(), Some(RecordedItem::Step(RecordedStep::Dispatch)));
        if !(follows_dispatch && matches!(step, RecordedStep::Dispatch)) {
            self.items.push(RecordedItem::Step(step));
        }
    }

    pub fn add_trigger(&mut self) {
        self.items.push(RecordedItem::Trigger);
    }

    pub fn begin_label(&mut self, label: Arc<str>) {
        self.items.push(RecordedItem::BeginLabel(label));
    }

    pub fn end_label(&mut self) {
        let last = self.items.iter().rposition(|it| !matches!(it, RecordedItem::Step(_)));
        match last.filter(|&at| matches!(self.items[at], RecordedItem::BeginLabel(_))) {
            // Most labels hold no captured command, and are not worth keeping.
            Some(at) => drop(self.items.remove(at)),
            None => self.items.push(RecordedItem::EndLabel),
        }
    }
}
