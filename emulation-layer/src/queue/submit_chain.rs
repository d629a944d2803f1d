//! The `pNext` structs of a submit, kept for the parts that it is split into.

use std::ffi::c_void;
use std::sync::Arc;

use ash::vk;
use gpu::layer::array;
use gpu::layer::chain::{self, Filtered};
use parking_lot::Mutex;

use crate::recording::deep_copy::DeepCopies;

type Type = vk::StructureType;

/// The structs that the layer can copy, or makes again for each part.
const KNOWN: [Type; 7] = [
    Type::TIMELINE_SEMAPHORE_SUBMIT_INFO,
    Type::DEVICE_GROUP_SUBMIT_INFO,
    Type::PROTECTED_SUBMIT_INFO,
    Type::PERFORMANCE_QUERY_SUBMIT_INFO_KHR,
    Type::LATENCY_SUBMISSION_PRESENT_ID_NV,
    Type::AMIGO_PROFILING_SUBMIT_INFO_SEC,
    Type::FRAME_BOUNDARY_EXT,
];

/// Structs that the layer cannot copy, since it does not know their pointers. They are there for as long
/// as the program's call has not returned.
pub struct BorrowedStructs(Filtered);

// SAFETY: the program does not write to its structs during its call.
unsafe impl Send for BorrowedStructs {}

pub type Loan = Arc<Mutex<Option<BorrowedStructs>>>;

struct DeviceGroup {
    wait_indices: Vec<u32>,
    /// All the devices that any of the command buffers runs on.
    mask: u32,
    signal_indices: Vec<u32>,
}

#[derive(Default)]
pub struct SubmitChain {
    device_group: Option<DeviceGroup>,
    pub protected: Option<vk::ProtectedSubmitInfo<'static>>,
    performance: Option<vk::PerformanceQuerySubmitInfoKHR<'static>>,
    latency: Option<vk::LatencySubmissionPresentIdNV<'static>>,
    profiling: Option<vk::AmigoProfilingSubmitInfoSEC<'static>>,
    /// Only for the last part, as are the unknown structs.
    frame_boundary: Option<vk::FrameBoundaryEXT<'static>>,
    pub unknown: Option<Loan>,
    _copies: DeepCopies,
}

// SAFETY: the pointers lead only into its own copies, which are plain data.
unsafe impl Send for SubmitChain {}

/// A copy that has no chain of its own.
unsafe fn copy_of<T: vk::TaggedStructure + Copy + 'static>(head: *const c_void) -> Option<T> {
    // SAFETY: the caller passes a valid chain, and a tagged struct starts like any other.
    unsafe {
        let mut copy = *chain::find::<T>(head)?;
        (*std::ptr::from_mut(&mut copy).cast::<vk::BaseInStructure<'_>>()).p_next =
            std::ptr::null();
        Some(copy)
    }
}

impl SubmitChain {
    /// # Safety
    /// The chain is valid, and [`unknown`](Self::unknown) is emptied before it goes.
    pub unsafe fn new(head: *const c_void) -> Self {
        let mut copies = DeepCopies::default();
        // SAFETY: as this function's own. Each count is that of its array.
        unsafe {
            let mut frame_boundary = copy_of::<vk::FrameBoundaryEXT<'static>>(head);
            if let Some(it) = &mut frame_boundary {
                copies.array(&mut it.p_images, it.image_count);
                copies.array(&mut it.p_buffers, it.buffer_count);
                if !it.p_tag.is_null() {
                    copies.bytes(&mut it.p_tag, it.tag_size as u32);
                }
            }
            let device_group =
                chain::find::<vk::DeviceGroupSubmitInfo<'_>>(head).map(|it| DeviceGroup {
                    wait_indices: array(
                        it.p_wait_semaphore_device_indices,
                        it.wait_semaphore_count,
                    )
                    .to_vec(),
                    mask: array(it.p_command_buffer_device_masks, it.command_buffer_count)
                        .iter()
                        .fold(0, |all, mask| all | mask),
                    signal_indices: array(
                        it.p_signal_semaphore_device_indices,
                        it.signal_semaphore_count,
                    )
                    .to_vec(),
                });
            let has_unknown = chain::all(head).any(|node| !KNOWN.contains(&(*node).s_type));
            let borrow =
                || Arc::new(Mutex::new(Some(BorrowedStructs(Filtered::new(head, &KNOWN)))));
            Self {
                device_group,
                protected: copy_of(head),
                performance: copy_of(head),
                latency: copy_of(head),
                profiling: copy_of(head),
                frame_boundary,
                unknown: has_unknown.then(borrow),
                _copies: copies,
            }
        }
    }

    /// Calls `submit` with one part, extended by the structs that belong to it. A part has either all
    /// of the program's waits or none, and likewise its signals.
    pub fn extend<R>(
        &self,
        part: vk::SubmitInfo<'_>,
        is_last: bool,
        submit: impl FnOnce(vk::SubmitInfo<'_>) -> R,
    ) -> R {
        let mut structs: Vec<*mut c_void> = Vec::new();
        let mut protected = self.protected;
        let mut performance = self.performance;
        let mut latency = self.latency;
        let mut profiling = self.profiling;
        let mut frame_boundary = self.frame_boundary.filter(|_| is_last);
        let mut masks = Vec::new();
        let mut device_group = self.device_group.as_ref().map(|group| {
            masks.resize(part.command_buffer_count as usize, group.mask);
            let mut info = vk::DeviceGroupSubmitInfo::default()
                .wait_semaphore_device_indices(&group.wait_indices)
                .command_buffer_device_masks(&masks)
                .signal_semaphore_device_indices(&group.signal_indices);
            info.wait_semaphore_count = info.wait_semaphore_count.min(part.wait_semaphore_count);
            info.signal_semaphore_count =
                info.signal_semaphore_count.min(part.signal_semaphore_count);
            info
        });
        // SAFETY: a part has at most its timeline values in its chain.
        let mut values =
            unsafe { copy_of::<vk::TimelineSemaphoreSubmitInfo<'static>>(part.p_next) };
        structs.extend(erased(&mut values));
        structs.extend(erased(&mut device_group));
        structs.extend(erased(&mut protected));
        structs.extend(erased(&mut performance));
        structs.extend(erased(&mut latency));
        structs.extend(erased(&mut profiling));
        structs.extend(erased(&mut frame_boundary));

        let loan = self.unknown.as_ref().filter(|_| is_last).map(|loan| loan.lock());
        let unknown = loan.as_deref().and_then(Option::as_ref);
        let mut head = unknown.map_or(std::ptr::null(), |it| it.0.head());
        for link in structs.into_iter().rev() {
            // SAFETY: each is a local Vulkan struct.
            unsafe { (*link.cast::<vk::BaseInStructure<'_>>()).p_next = head.cast() };
            head = link;
        }
        submit(vk::SubmitInfo { p_next: head, ..part })
    }
}

fn erased<T: vk::ExtendsSubmitInfo>(present: &mut Option<T>) -> Option<*mut c_void> {
    present.as_mut().map(|it| std::ptr::from_mut(it).cast())
}
