//! Every `vkCmd` function that the layer knows, and the same functions in the layer below.

use std::sync::OnceLock;

pub type VoidFunction = unsafe extern "system" fn();

/// ash's signatures, and a newer one that comes with shader objects.
pub mod signatures {
    pub use ash::vk::*;

    #[expect(non_camel_case_types)]
    pub type PFN_vkCmdSetDepthClampRangeEXT =
        unsafe extern "system" fn(CommandBuffer, i32, *const [f32; 2]);
}

/// The functions of the layer below, noted as the loader asks for each.
pub struct NextLayerCommands(Box<[OnceLock<VoidFunction>]>);

impl Default for NextLayerCommands {
    fn default() -> Self {
        Self(Command::ALL.iter().map(|_| OnceLock::new()).collect())
    }
}

impl NextLayerCommands {
    /// Keeps the function below. A command has the same signature under each of its names.
    pub fn register(&self, name: &str, below: VoidFunction) -> Option<Command> {
        let stem =
            ["KHR", "EXT", "AMD"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
        let find = |name: &str| {
            Command::ALL.iter().find(|(_, known)| known.strip_prefix("PFN_") == Some(name))
        };
        let (command, _) =
            *find(name).or_else(|| find(stem)).or_else(|| find(&format!("{stem}KHR")))?;
        self.0[command as usize].get_or_init(|| below);
        Some(command)
    }

    pub fn has(&self, command: Command) -> bool {
        self.0[command as usize].get().is_some()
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

pub(crate) use below;

/// Hands the list of commands to a macro. A `redirectN` command has N arguments after the command buffer
/// and is only passed on. A `rememberN` command also sets state, which each later part needs again.
macro_rules! known_commands {
    ($declare:ident) => {
        $declare! {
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
                PFN_vkCmdSetRenderingAttachmentLocationsKHR PFN_vkCmdSetRenderingInputAttachmentIndicesKHR]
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
                PFN_vkCmdDrawIndexed PFN_vkCmdDrawMultiEXT
                PFN_vkCmdWriteAccelerationStructuresPropertiesKHR
                PFN_vkCmdWriteAccelerationStructuresPropertiesNV PFN_vkCmdWriteMicromapsPropertiesEXT]
            redirect6: [
                PFN_vkCmdCopyImage PFN_vkCmdCopyMemoryToImageIndirectNV PFN_vkCmdDispatchBase
                PFN_vkCmdDrawIndexedIndirectCount PFN_vkCmdDrawIndirectByteCountEXT
                PFN_vkCmdDrawIndirectCount PFN_vkCmdDrawMeshTasksIndirectCountEXT
                PFN_vkCmdDrawMeshTasksIndirectCountNV PFN_vkCmdDrawMultiIndexedEXT PFN_vkCmdResolveImage]
            redirect7: [
                PFN_vkCmdBlitImage PFN_vkCmdCopyQueryPoolResults]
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
            special [
                PFN_vkCmdBuildAccelerationStructuresKHR
                PFN_vkCmdCopyAccelerationStructureKHR
                PFN_vkCmdTraceRaysKHR
                PFN_vkCmdTraceRaysIndirectKHR
                PFN_vkCmdTraceRaysIndirect2KHR
                PFN_vkCmdExecuteCommands
                PFN_vkCmdBeginQuery
                PFN_vkCmdBeginQueryIndexedEXT
                PFN_vkCmdEndQuery
                PFN_vkCmdEndQueryIndexedEXT
                PFN_vkCmdBeginDebugUtilsLabelEXT
                PFN_vkCmdEndDebugUtilsLabelEXT
                PFN_vkCmdBeginConditionalRenderingEXT
                PFN_vkCmdEndConditionalRenderingEXT
            ]
        }
    };
}

pub(crate) use known_commands;

macro_rules! declare_enum {
    (
        generic { $($adapter:ident: [$($generic:ident)*])* }
        with_pointers_to_state [$($state:ident)*]
        special [$($special:ident)*]
    ) => {
        #[expect(non_camel_case_types, reason = "each is named as its signature is")]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Command {
            $($($generic,)*)* $($state,)* $($special,)*
        }

        impl Command {
            pub const ALL: &[(Self, &str)] = &[
                $($((Self::$generic, stringify!($generic)),)*)*
                $((Self::$state, stringify!($state)),)*
                $((Self::$special, stringify!($special)),)*
            ];
        }
    };
}

known_commands!(declare_enum);
