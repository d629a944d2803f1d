//! Puts the copy passes around the commands that are captured.

use std::sync::Arc;

use ash::vk;
use cluster::{CommandContext, Input, Operation, Parameters};
use gpu::{Gpu, Recorder};

use super::command_buffers::{CommandBufferState, ComputeBinding, Condition, RecordedItem};
use super::device::Capture;
use super::order::RecordedStep;
use crate::copy::operations::meshes;
use crate::copy::{CallPasses, HostRecord, Plan, Slot, SlotContents};
use crate::pending::RecordedCommand;
use crate::test_panic::panic_if_asked;

/// One command of the trace that a call amounts to.
pub enum CommandToCapture {
    Clusters(Parameters, CommandContext),
    Scene(Plan, CommandContext),
    Skipped { input: Option<Input>, reason: String },
}

impl CommandToCapture {
    pub fn skipped(operation: Operation, reason: impl ToString) -> Self {
        Self::Skipped { input: Some(Input::of_scene(operation)), reason: reason.to_string() }
    }

    /// A build of ordinary BLAS.
    pub fn meshes(
        gpu: &Arc<Gpu>,
        operation: Operation,
        records: Vec<HostRecord>,
        context: CommandContext,
    ) -> Self {
        let plan = meshes::plan(gpu, Input::of_scene(operation), records);
        plan.map_or_else(|error| Self::skipped(operation, error), |plan| Self::Scene(plan, context))
    }

    /// `None` if it is skipped.
    fn slot_contents(&self) -> Option<Result<SlotContents, &'static str>> {
        match self {
            Self::Clusters(parameters, _) => Some(SlotContents::of_clusters(parameters)),
            Self::Scene(plan, _) => Some(Ok(SlotContents::of_scene(plan))),
            Self::Skipped { .. } => None,
        }
    }

    fn into_recorded(self, slot: impl FnOnce() -> Result<Slot, &'static str>) -> RecordedCommand {
        let (parameters, plan, context) = match self {
            Self::Clusters(parameters, context) => (parameters, None, context),
            Self::Scene(plan, context) => {
                let parameters = Parameters { input: plan.input, info: Default::default() };
                (parameters, Some(Box::new(plan)), context)
            }
            Self::Skipped { input, reason } => return RecordedCommand::Skipped { input, reason },
        };
        match slot() {
            Ok(slot) => {
                RecordedCommand::Captured { parameters, slot, plan, context: Box::new(context) }
            }
            Err(reason) => RecordedCommand::Skipped {
                input: Some(parameters.input),
                reason: reason.to_owned(),
            },
        }
    }
}

fn has_passes(item: &RecordedItem) -> bool {
    matches!(item, RecordedItem::Command { command, .. } if command.slot().is_some())
}

impl Capture {
    /// Changes what is known of a command buffer, unless capture has stopped.
    pub fn change<T>(
        &self,
        handle: vk::CommandBuffer,
        change: impl FnOnce(&mut CommandBufferState) -> T,
    ) -> Option<T> {
        self.guarded(|| self.command_buffers.change(handle, change))?
    }

    pub fn note_step(&self, handle: vk::CommandBuffer, step: RecordedStep) {
        self.change(handle, |recorded| recorded.add_step(step));
    }

    /// Why no command that is recorded into this command buffer can be captured.
    fn obstacle(&self, recorded: &CommandBufferState) -> Option<&'static str> {
        if self.unsupported.is_some() {
            self.unsupported
        } else if self.command_buffers.is_protected(recorded.pool) {
            Some("it is in a protected command buffer")
        } else if recorded.inherits_condition {
            Some(
                "its secondary command buffer inherits conditional rendering, which could discard the copy passes",
            )
        } else {
            None
        }
    }

    /// Gives slots to those commands of a call that can be captured. They share their passes.
    fn prepare_call(
        &self,
        recorded: &CommandBufferState,
        commands: &[CommandToCapture],
    ) -> Result<Option<(CallPasses, Vec<Slot>)>, &'static str> {
        if let Some(reason) = self.obstacle(recorded) {
            return Err(reason);
        }
        let contents = commands.iter().filter_map(CommandToCapture::slot_contents);
        let contents: Vec<_> = contents.collect::<Result<_, _>>()?;
        (!contents.is_empty()).then(|| self.shared.passes.prepare(&contents)).transpose()
    }

    /// Adds the commands of a call to a command buffer's items, and gives their passes if they have any.
    fn add_commands(
        &self,
        recorded: &mut CommandBufferState,
        commands: Vec<CommandToCapture>,
    ) -> Option<CallPasses> {
        let (passes, slots, reason) = match self.prepare_call(recorded, &commands) {
            Ok(Some((passes, slots))) => (Some(passes), slots, ""),
            Ok(None) => (None, Vec::new(), ""),
            Err(reason) => (None, Vec::new(), reason),
        };
        let mut slots = slots.into_iter();
        for (position, command) in commands.into_iter().enumerate() {
            panic_if_asked("recording");
            let command = command.into_recorded(|| slots.next().ok_or(reason));
            recorded.items.push(RecordedItem::Command {
                command: Arc::new(command),
                shares_call: position > 0,
            });
        }
        passes
    }

    /// Makes the program's call between the passes for what it does.
    ///
    /// # Safety
    /// The call records into `handle`, outside a render pass and for a queue that can compute.
    pub unsafe fn capture_call(
        &self,
        handle: vk::CommandBuffer,
        to_capture: impl FnOnce() -> Vec<CommandToCapture>,
        call: impl FnOnce(),
    ) {
        let to_capture = self.guarded(to_capture).unwrap_or_default();
        let prepared = self.change(handle, |recorded| {
            let follows_passes = recorded.items.iter().rev().any(has_passes);
            let passes = self.add_commands(recorded, to_capture)?;
            Some((passes, follows_passes, recorded.compute, recorded.condition))
        });
        let Some((passes, follows_passes, compute, condition)) = prepared.flatten() else {
            return call();
        };

        // SAFETY: as this function's own.
        let recorder = unsafe { Recorder::new(&self.shared.gpu, handle) };
        // A condition can discard a dispatch but none of these commands, so it is lifted for the passes.
        if condition.is_some() {
            // SAFETY: the condition was begun in this command buffer.
            unsafe { (self.conditional.cmd_end_conditional_rendering_ext)(handle) };
        }
        self.shared.passes.record_before(&recorder, &passes, follows_passes);
        call();
        self.shared.passes.record_after(&recorder, &passes);
        // SAFETY: these repeat calls that the program made in this command buffer.
        unsafe {
            match (&condition, self.address_commands.begin_condition) {
                (Some(Condition::InBuffer(info)), _) => {
                    (self.conditional.cmd_begin_conditional_rendering_ext)(handle, info);
                }
                (Some(Condition::AtAddress(info)), Some(begin)) => begin(handle, info),
                (Some(Condition::AtAddress(_)), None) | (None, _) => {}
            }
            match compute {
                ComputeBinding::Unbound => {}
                ComputeBinding::Pipeline(it) => self.shared.gpu.device.cmd_bind_pipeline(
                    handle,
                    vk::PipelineBindPoint::COMPUTE,
                    it,
                ),
                ComputeBinding::Shader(it) => (self.shader_object.cmd_bind_shaders_ext)(
                    handle,
                    1,
                    &vk::ShaderStageFlags::COMPUTE,
                    &it,
                ),
            }
        }
    }
}
