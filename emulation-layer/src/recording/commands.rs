//! Every `vkCmd` function that we know, and how each reaches the current part of a command buffer.

use std::sync::OnceLock;

use ash::vk;
use gpu::layer::Layer;

use super::{scopes, state};
use crate::device::Emulation;

type Void = unsafe extern "system" fn();

/// ash's signatures, and a newer one that comes with shader objects.
pub mod signatures {
    pub use ash::vk::*;

    #[expect(non_camel_case_types)]
    pub type PFN_vkCmdSetDepthClampRangeEXT =
        unsafe extern "system" fn(CommandBuffer, i32, *const [f32; 2]);
}

/// The functions of the layer below, noted as the loader asks for each.
pub struct Below(Box<[OnceLock<Void>]>);

impl Default for Below {
    fn default() -> Self {
        Self(Command::ALL.iter().map(|_| OnceLock::new()).collect())
    }
}

impl Below {
    /// A command keeps its signature when it is promoted, so its other names lead to the same hook.
    pub fn hook(&self, name: &str, below: Void) -> vk::PFN_vkVoidFunction {
        let stem =
            ["KHR", "EXT", "AMD"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
        let find = |name: &str| {
            Command::ALL.iter().find(|(_, known)| known.strip_prefix("PFN_") == Some(name))
        };
        let (command, _) =
            *find(name).or_else(|| find(stem)).or_else(|| find(&format!("{stem}KHR")))?;
        self.0[command as usize].get_or_init(|| below);
        command.hook()
    }

    /// `F` is the signature of the command at this position.
    pub unsafe fn get<F: Copy>(&self, command: usize) -> F {
        // SAFETY: as this function's own.
        unsafe {
            std::mem::transmute_copy(self.0[command].get().expect("the command was looked up"))
        }
    }
}

/// The function below for a command.
macro_rules! below {
    ($table:expr, $name:ident) => {
        $table.get::<$crate::recording::commands::signatures::$name>(
            $crate::recording::commands::Command::$name as usize,
        )
    };
}

pub(super) use below;

/// Declares a function that gives the hook for any command with this many arguments after the
/// command buffer. The unused parameter tells it their types.
macro_rules! redirecting {
    ($($name:ident($($argument:ident: $type:ident),*);)*) => {$(
        fn $name<const COMMAND: usize, $($type,)* R>(
            _: Option<unsafe extern "system" fn(vk::CommandBuffer, $($type),*) -> R>,
        ) -> Void {
            unsafe extern "system" fn hook<const COMMAND: usize, $($type,)* R>(
                handle: vk::CommandBuffer,
                $($argument: $type),*
            ) -> R {
                // SAFETY: this is the program's own call, on the part that stands for its handle.
                unsafe {
                    let recordings = &Emulation::of(handle).recordings;
                    let call: unsafe extern "system" fn(vk::CommandBuffer, $($type),*) -> R =
                        recordings.below.get(COMMAND);
                    call(recordings.current(handle), $($argument),*)
                }
            }
            erase(hook::<COMMAND, $($type,)* R> as *const ())
        }
    )*};
}

/// As `redirecting`, for commands that set state from plain values. The first says which state, or
/// is itself the state.
macro_rules! remembering {
    ($($name:ident($($argument:ident: $type:ident),*);)*) => {$(
        fn $name<const COMMAND: usize, A: Copy + 'static, $($type: Copy + 'static),*>(
            _: Option<unsafe extern "system" fn(vk::CommandBuffer, A, $($type),*)>,
        ) -> Void {
            unsafe extern "system" fn hook<const COMMAND: usize, A: Copy + 'static, $($type: Copy + 'static),*>(
                handle: vk::CommandBuffer,
                first: A,
                $($argument: $type),*
            ) {
                const { assert!(size_of::<A>() <= size_of::<u64>()) };
                let mut key = [0_u64; 5];
                // SAFETY: the value is a number that fits, and this is the program's own call.
                unsafe {
                    key.as_mut_ptr().cast::<A>().write(first);
                    let call: unsafe extern "system" fn(vk::CommandBuffer, A, $($type),*) =
                        Emulation::of(handle).recordings.below.get(COMMAND);
                    let again = move |part| call(part, first, $($argument),*);
                    again(state::remember(handle, (Command::ALL[COMMAND].0, key), Default::default(), again));
                }
            }
            erase(hook::<COMMAND, A, $($type),*> as *const ())
        }
    )*};
}

fn erase(function: *const ()) -> Void {
    // SAFETY: callers pass a function, and Vulkan hands out every function under this type.
    unsafe { std::mem::transmute(function) }
}

redirecting! {
    redirect0();
    redirect1(a: A);
    redirect2(a: A, b: B);
    redirect3(a: A, b: B, c: C);
    redirect4(a: A, b: B, c: C, d: D);
    redirect5(a: A, b: B, c: C, d: D, e: E);
    redirect6(a: A, b: B, c: C, d: D, e: E, f: F);
    redirect7(a: A, b: B, c: C, d: D, e: E, f: F, g: G);
    redirect8(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H);
    redirect9(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H, i: I);
    redirect10(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H, i: I, j: J);
    redirect14(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H, i: I, j: J, k: K, l: L, m: M, n: N);
}

remembering! {
    remember1();
    remember2(b: B);
    remember3(b: B, c: C);
    remember4(b: B, c: C, d: D);
    remember5(b: B, c: C, d: D, e: E);
}

macro_rules! commands {
    (
        generic { $($maker:ident: [$($generic:ident)*])* }
        with_pointers_to_state [$($state:ident)*]
        special { $($special:ident => $hook:path,)* }
    ) => {
        #[expect(non_camel_case_types, reason = "each is named as its signature is")]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Command {
            $($($generic,)*)* $($state,)* $($special,)*
        }

        impl Command {
            const ALL: &[(Self, &str)] = &[
                $($((Self::$generic, stringify!($generic)),)*)*
                $((Self::$state, stringify!($state)),)*
                $((Self::$special, stringify!($special)),)*
            ];

            fn hook(self) -> vk::PFN_vkVoidFunction {
                match self {
                    $($(Self::$generic => Some(commands!(@call $maker $generic)),)*)*
                    $(Self::$state)|* => state::hook(self),
                    $(Self::$special => Some(erase($hook as vk::$special as *const ())),)*
                }
            }
        }
    };
    (@call redirect0 $name:ident) => { redirect0::<{ Self::$name as usize }, _>(None::<vk::$name>) };
    (@call redirect1 $name:ident) => { redirect1::<{ Self::$name as usize }, _, _>(None::<vk::$name>) };
    (@call redirect2 $name:ident) => { redirect2::<{ Self::$name as usize }, _, _, _>(None::<vk::$name>) };
    (@call redirect3 $name:ident) => { redirect3::<{ Self::$name as usize }, _, _, _, _>(None::<vk::$name>) };
    (@call redirect4 $name:ident) => { redirect4::<{ Self::$name as usize }, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect5 $name:ident) => { redirect5::<{ Self::$name as usize }, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect6 $name:ident) => { redirect6::<{ Self::$name as usize }, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect7 $name:ident) => { redirect7::<{ Self::$name as usize }, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect8 $name:ident) => { redirect8::<{ Self::$name as usize }, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect9 $name:ident) => { redirect9::<{ Self::$name as usize }, _, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect10 $name:ident) => { redirect10::<{ Self::$name as usize }, _, _, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect14 $name:ident) => { redirect14::<{ Self::$name as usize }, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call remember1 $name:ident) => { remember1::<{ Self::$name as usize }, _>(None::<vk::$name>) };
    (@call remember2 $name:ident) => { remember2::<{ Self::$name as usize }, _, _>(None::<vk::$name>) };
    (@call remember3 $name:ident) => { remember3::<{ Self::$name as usize }, _, _, _>(None::<vk::$name>) };
    (@call remember4 $name:ident) => { remember4::<{ Self::$name as usize }, _, _, _, _>(None::<vk::$name>) };
    (@call remember5 $name:ident) => { remember5::<{ Self::$name as usize }, _, _, _, _, _>(None::<vk::$name>) };
}

commands! {
    generic {
    redirect0: [
        PFN_vkCmdDebugMarkerEndEXT PFN_vkCmdEndRenderPass PFN_vkCmdEndRendering
        PFN_vkCmdSubpassShadingHUAWEI]
    redirect1: [
        PFN_vkCmdBeginRendering PFN_vkCmdBeginVideoCodingKHR PFN_vkCmdBlitImage2
        PFN_vkCmdControlVideoCodingKHR PFN_vkCmdCopyAccelerationStructureToMemoryKHR
        PFN_vkCmdCopyBuffer2 PFN_vkCmdCopyBufferToImage2 PFN_vkCmdCopyImage2
        PFN_vkCmdCopyImageToBuffer2 PFN_vkCmdCopyMemoryToAccelerationStructureKHR
        PFN_vkCmdCopyMemoryToMicromapEXT PFN_vkCmdCopyMicromapEXT PFN_vkCmdCopyMicromapToMemoryEXT
        PFN_vkCmdCuLaunchKernelNVX PFN_vkCmdCudaLaunchKernelNV PFN_vkCmdDebugMarkerBeginEXT
        PFN_vkCmdDebugMarkerInsertEXT PFN_vkCmdDecodeVideoKHR PFN_vkCmdEncodeVideoKHR
        PFN_vkCmdEndRenderPass2 PFN_vkCmdEndVideoCodingKHR
        PFN_vkCmdInitializeGraphScratchMemoryAMDX PFN_vkCmdInsertDebugUtilsLabelEXT
        PFN_vkCmdNextSubpass PFN_vkCmdPipelineBarrier2 PFN_vkCmdPreprocessGeneratedCommandsNV
        PFN_vkCmdResolveImage2 PFN_vkCmdSetCheckpointNV PFN_vkCmdSetPerformanceMarkerINTEL
        PFN_vkCmdSetPerformanceOverrideINTEL PFN_vkCmdSetPerformanceStreamMarkerINTEL
        PFN_vkCmdSetRenderingAttachmentLocationsKHR PFN_vkCmdSetRenderingInputAttachmentIndicesKHR
        PFN_vkCmdTraceRaysIndirect2KHR]
    redirect2: [
        PFN_vkCmdBeginRenderPass PFN_vkCmdBeginRenderPass2 PFN_vkCmdBuildMicromapsEXT
        PFN_vkCmdDecompressMemoryNV PFN_vkCmdDispatchGraphAMDX PFN_vkCmdDispatchGraphIndirectAMDX
        PFN_vkCmdDispatchGraphIndirectCountAMDX PFN_vkCmdDispatchIndirect
        PFN_vkCmdDrawClusterIndirectHUAWEI PFN_vkCmdDrawMeshTasksNV
        PFN_vkCmdExecuteGeneratedCommandsNV PFN_vkCmdNextSubpass2 PFN_vkCmdOpticalFlowExecuteNV
        PFN_vkCmdResetEvent PFN_vkCmdResetEvent2 PFN_vkCmdSetEvent PFN_vkCmdSetEvent2
        PFN_vkCmdUpdatePipelineIndirectBufferNV]
    redirect3: [
        PFN_vkCmdCopyAccelerationStructureNV PFN_vkCmdCopyMemoryIndirectNV
        PFN_vkCmdDecompressMemoryIndirectCountNV PFN_vkCmdDispatch PFN_vkCmdDrawClusterHUAWEI
        PFN_vkCmdDrawMeshTasksEXT PFN_vkCmdResetQueryPool PFN_vkCmdWaitEvents2
        PFN_vkCmdWriteTimestamp PFN_vkCmdWriteTimestamp2]
    redirect4: [
        PFN_vkCmdBeginTransformFeedbackEXT PFN_vkCmdClearAttachments PFN_vkCmdCopyBuffer
        PFN_vkCmdDraw PFN_vkCmdDrawIndexedIndirect PFN_vkCmdDrawIndirect
        PFN_vkCmdDrawMeshTasksIndirectEXT PFN_vkCmdDrawMeshTasksIndirectNV
        PFN_vkCmdEndTransformFeedbackEXT PFN_vkCmdFillBuffer PFN_vkCmdUpdateBuffer
        PFN_vkCmdWriteBufferMarker2AMD PFN_vkCmdWriteBufferMarkerAMD]
    redirect5: [
        PFN_vkCmdBuildAccelerationStructuresIndirectKHR PFN_vkCmdClearColorImage
        PFN_vkCmdClearDepthStencilImage PFN_vkCmdCopyBufferToImage PFN_vkCmdCopyImageToBuffer
        PFN_vkCmdDrawIndexed PFN_vkCmdDrawMultiEXT PFN_vkCmdTraceRaysIndirectKHR
        PFN_vkCmdWriteAccelerationStructuresPropertiesKHR
        PFN_vkCmdWriteAccelerationStructuresPropertiesNV PFN_vkCmdWriteMicromapsPropertiesEXT]
    redirect6: [
        PFN_vkCmdCopyImage PFN_vkCmdCopyMemoryToImageIndirectNV PFN_vkCmdDispatchBase
        PFN_vkCmdDrawIndexedIndirectCount PFN_vkCmdDrawIndirectByteCountEXT
        PFN_vkCmdDrawIndirectCount PFN_vkCmdDrawMeshTasksIndirectCountEXT
        PFN_vkCmdDrawMeshTasksIndirectCountNV PFN_vkCmdDrawMultiIndexedEXT PFN_vkCmdResolveImage]
    redirect7: [
        PFN_vkCmdBlitImage PFN_vkCmdCopyQueryPoolResults PFN_vkCmdTraceRaysKHR]
    redirect8: [
        PFN_vkCmdBuildAccelerationStructureNV]
    redirect9: [
        PFN_vkCmdPipelineBarrier]
    redirect10: [
        PFN_vkCmdWaitEvents]
    redirect14: [
        PFN_vkCmdTraceRaysNV]
    remember1: [
        PFN_vkCmdSetAlphaToCoverageEnableEXT PFN_vkCmdSetAlphaToOneEnableEXT
        PFN_vkCmdSetAttachmentFeedbackLoopEnableEXT PFN_vkCmdSetConservativeRasterizationModeEXT
        PFN_vkCmdSetCoverageModulationModeNV PFN_vkCmdSetCoverageModulationTableEnableNV
        PFN_vkCmdSetCoverageReductionModeNV PFN_vkCmdSetCoverageToColorEnableNV
        PFN_vkCmdSetCoverageToColorLocationNV PFN_vkCmdSetCullMode PFN_vkCmdSetDepthBiasEnable
        PFN_vkCmdSetDepthBoundsTestEnable PFN_vkCmdSetDepthClampEnableEXT
        PFN_vkCmdSetDepthClipEnableEXT PFN_vkCmdSetDepthClipNegativeOneToOneEXT
        PFN_vkCmdSetDepthCompareOp PFN_vkCmdSetDepthTestEnable PFN_vkCmdSetDepthWriteEnable
        PFN_vkCmdSetDeviceMask PFN_vkCmdSetDiscardRectangleEnableEXT
        PFN_vkCmdSetDiscardRectangleModeEXT PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT
        PFN_vkCmdSetFrontFace PFN_vkCmdSetLineRasterizationModeEXT
        PFN_vkCmdSetLineStippleEnableEXT PFN_vkCmdSetLineWidth PFN_vkCmdSetLogicOpEXT
        PFN_vkCmdSetLogicOpEnableEXT PFN_vkCmdSetPatchControlPointsEXT PFN_vkCmdSetPolygonModeEXT
        PFN_vkCmdSetPrimitiveRestartEnable PFN_vkCmdSetPrimitiveTopology
        PFN_vkCmdSetProvokingVertexModeEXT PFN_vkCmdSetRasterizationSamplesEXT
        PFN_vkCmdSetRasterizationStreamEXT PFN_vkCmdSetRasterizerDiscardEnable
        PFN_vkCmdSetRayTracingPipelineStackSizeKHR PFN_vkCmdSetRepresentativeFragmentTestEnableNV
        PFN_vkCmdSetSampleLocationsEnableEXT PFN_vkCmdSetShadingRateImageEnableNV
        PFN_vkCmdSetStencilTestEnable PFN_vkCmdSetTessellationDomainOriginEXT
        PFN_vkCmdSetViewportWScalingEnableNV]
    remember2: [
        PFN_vkCmdBindInvocationMaskHUAWEI PFN_vkCmdBindPipeline PFN_vkCmdBindShadingRateImageNV
        PFN_vkCmdSetDepthBounds PFN_vkCmdSetLineStippleKHR PFN_vkCmdSetStencilCompareMask
        PFN_vkCmdSetStencilReference PFN_vkCmdSetStencilWriteMask]
    remember3: [
        PFN_vkCmdBindIndexBuffer PFN_vkCmdBindPipelineShaderGroupNV PFN_vkCmdSetDepthBias]
    remember4: [
        PFN_vkCmdBindIndexBuffer2KHR]
    remember5: [
        PFN_vkCmdSetStencilOp]
    }
    with_pointers_to_state [
        PFN_vkCmdBindShadersEXT PFN_vkCmdBindDescriptorSets PFN_vkCmdBindDescriptorSets2KHR
        PFN_vkCmdPushConstants PFN_vkCmdPushConstants2KHR PFN_vkCmdPushDescriptorSetKHR
        PFN_vkCmdPushDescriptorSet2KHR PFN_vkCmdPushDescriptorSetWithTemplateKHR
        PFN_vkCmdPushDescriptorSetWithTemplate2KHR PFN_vkCmdBindDescriptorBuffersEXT
        PFN_vkCmdSetDescriptorBufferOffsetsEXT PFN_vkCmdSetDescriptorBufferOffsets2EXT
        PFN_vkCmdBindDescriptorBufferEmbeddedSamplersEXT
        PFN_vkCmdBindDescriptorBufferEmbeddedSamplers2EXT PFN_vkCmdBindVertexBuffers
        PFN_vkCmdBindVertexBuffers2 PFN_vkCmdBindTransformFeedbackBuffersEXT
        PFN_vkCmdSetVertexInputEXT PFN_vkCmdSetViewport PFN_vkCmdSetScissor
        PFN_vkCmdSetViewportWithCount PFN_vkCmdSetScissorWithCount PFN_vkCmdSetBlendConstants
        PFN_vkCmdSetDepthBias2EXT PFN_vkCmdSetSampleMaskEXT PFN_vkCmdSetSampleLocationsEXT
        PFN_vkCmdSetColorWriteEnableEXT PFN_vkCmdSetColorBlendEnableEXT
        PFN_vkCmdSetColorBlendEquationEXT PFN_vkCmdSetColorBlendAdvancedEXT
        PFN_vkCmdSetColorWriteMaskEXT PFN_vkCmdSetDiscardRectangleEXT
        PFN_vkCmdSetExclusiveScissorNV PFN_vkCmdSetExclusiveScissorEnableNV
        PFN_vkCmdSetViewportWScalingNV PFN_vkCmdSetViewportSwizzleNV
        PFN_vkCmdSetCoverageModulationTableNV PFN_vkCmdSetFragmentShadingRateKHR
        PFN_vkCmdSetFragmentShadingRateEnumNV PFN_vkCmdSetViewportShadingRatePaletteNV
        PFN_vkCmdSetCoarseSampleOrderNV PFN_vkCmdSetDepthClampRangeEXT]
    special {
        PFN_vkCmdBuildAccelerationStructuresKHR => super::build_structures,
        PFN_vkCmdCopyAccelerationStructureKHR => super::copy_structure,
        PFN_vkCmdExecuteCommands => super::execute_commands,
        PFN_vkCmdBeginQuery => scopes::begin_query,
        PFN_vkCmdBeginQueryIndexedEXT => scopes::begin_indexed_query,
        PFN_vkCmdEndQuery => scopes::end_query,
        PFN_vkCmdEndQueryIndexedEXT => scopes::end_indexed_query,
        PFN_vkCmdBeginDebugUtilsLabelEXT => scopes::begin_label,
        PFN_vkCmdEndDebugUtilsLabelEXT => scopes::end_label,
        PFN_vkCmdBeginConditionalRenderingEXT => scopes::begin_condition,
        PFN_vkCmdEndConditionalRenderingEXT => scopes::end_condition,
    }
}
