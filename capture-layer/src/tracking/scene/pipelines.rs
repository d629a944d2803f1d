//! Notes whether each ray tracing pipeline allows clusters, and which one traces rays.

use ash::vk;
use cluster::host::PipelineInfo;
use cluster::scene::structs::TraceInfo;
use cluster::{Address, Event, Pipeline, PipelineId};
use gpu::extension;
use gpu::layer::{array, chain};

use crate::copy::operations::trace_rays;
use crate::tracking::device::Capture;
use crate::tracking::inject::CommandToCapture;
use crate::tracking::objects::{NewPipelines, Pipelines};

impl Capture {
    unsafe fn describe(
        &self,
        pipelines: &mut Pipelines,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> Pipeline {
        // SAFETY: the caller passes a valid create info.
        let given = unsafe {
            let node = chain::all(info.p_next)
                .find(|&it| (*it).s_type == extension::structure_type::<PipelineInfo>());
            node.map(|it| extension::read::<PipelineInfo>(it.cast()))
        };
        // SAFETY: as above.
        let flags =
            unsafe { chain::find::<vk::PipelineCreateFlags2CreateInfoKHR<'_>>(info.p_next) };
        // SAFETY: as above.
        let libraries = unsafe {
            info.p_library_info
                .as_ref()
                .map_or(&[][..], |it| array(it.p_libraries, it.library_count))
        };
        let flags = flags.map_or(info.flags.as_raw().into(), |it| it.flags.as_raw());
        pipelines.made += 1;
        Pipeline {
            device: self.shared.id,
            id: PipelineId(pipelines.made),
            allows_clusters: given.map(|it| it.allowed),
            is_library: flags & vk::PipelineCreateFlags2KHR::LIBRARY.as_raw() != 0,
            libraries: libraries.iter().filter_map(|it| Some(pipelines.live.get(it)?.0)).collect(),
        }
    }

    /// The driver has finished with them, and the program has not been told yet.
    unsafe fn register_pipelines(&self, pipelines: &mut Pipelines, created: NewPipelines) {
        // SAFETY: as this function's own.
        let handles = unsafe { array(created.handles, created.pipelines.len() as u32) };
        for (&handle, pipeline) in
            handles.iter().zip(created.pipelines).filter(|it| *it.0 != vk::Pipeline::null())
        {
            pipelines.live.insert(handle, (pipeline.id, pipeline.allows_clusters == Some(true)));
            self.note(Event::Pipeline(pipeline));
        }
    }

    /// As [`register_pipelines`](Self::register_pipelines), for those of an operation.
    pub unsafe fn complete_deferred(&self, operation: vk::DeferredOperationKHR) {
        self.guarded(|| {
            let mut pipelines = self.scene.pipelines.lock();
            if let Some(created) = pipelines.deferred.remove(&operation) {
                // SAFETY: as this function's own.
                unsafe { self.register_pipelines(&mut pipelines, created) }
            }
        });
    }

    /// As [`capture_call`](Self::capture_call).
    pub unsafe fn trace_rays(
        &self,
        handle: vk::CommandBuffer,
        [width, height, depth]: [u32; 3],
        indirect: Address,
        call: impl FnOnce(),
    ) {
        let to_capture = || {
            let bound = self.command_buffers.ray_pipeline(handle);
            let (pipeline, allows_clusters) =
                self.scene.pipelines.lock().live.get(&bound).copied().unwrap_or_default();
            let info = TraceInfo { pipeline, allows_clusters, width, height, depth, indirect };
            vec![CommandToCapture::Scene(trace_rays::plan(info), Default::default())]
        };
        // SAFETY: as this function's own.
        unsafe { self.capture_call(handle, to_capture, call) }
    }

    /// Notes the pipelines of a call that returned `result`.
    ///
    /// # Safety
    /// The arguments are those of that call. Unless it is deferred, the handles are written.
    pub unsafe fn created_pipelines(
        &self,
        result: vk::Result,
        operation: vk::DeferredOperationKHR,
        infos: &[vk::RayTracingPipelineCreateInfoKHR<'_>],
        handles: *const vk::Pipeline,
    ) {
        // SAFETY: as this function's own.
        self.guarded(|| unsafe {
            let all = &mut *self.scene.pipelines.lock();
            let pipelines = infos.iter().map(|info| self.describe(all, info)).collect();
            match result {
                vk::Result::OPERATION_DEFERRED_KHR => {
                    drop(all.deferred.insert(operation, NewPipelines { pipelines, handles }))
                }
                _ => self.register_pipelines(all, NewPipelines { pipelines, handles }),
            }
        });
    }
}
