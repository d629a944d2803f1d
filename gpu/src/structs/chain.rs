//! `pNext` chains, which may hold structs newer than our bindings and may lie in read-only memory.

use std::ffi::c_void;

use ash::vk;

type Node = vk::BaseInStructure<'static>;

/// More than any struct that extends a create or submit info.
const LARGEST_STRUCT: usize = 2048;

/// # Safety
/// `head` is null or starts a valid chain, which outlives the iterator.
pub unsafe fn all(head: *const c_void) -> impl Iterator<Item = *const Node> {
    let present = |node: *const Node| (!node.is_null()).then_some(node);
    // SAFETY: as this function's own.
    std::iter::successors(present(head.cast()), move |&node| present(unsafe { (*node).p_next }))
}

/// # Safety
/// `head` is null or starts a valid chain, which outlives `'a`.
pub unsafe fn find<'a, T: vk::TaggedStructure>(head: *const c_void) -> Option<&'a T> {
    // SAFETY: a struct with `T`'s tag is a `T`.
    unsafe { all(head).find(|&node| (*node).s_type == T::STRUCTURE_TYPE).map(|node| &*node.cast()) }
}

/// A chain with some structs left out. The program's own are not written to.
pub struct Filtered {
    head: *const c_void,
    _copies: Vec<Box<[u64]>>,
}

impl Filtered {
    /// Where the structs before an unwanted one cannot be copied, the chain stays as it is, which a
    /// driver has to accept.
    ///
    /// # Safety
    /// `head` is null or starts a valid chain, which outlives the result.
    pub unsafe fn new(head: *const c_void, unwanted: &[vk::StructureType]) -> Self {
        // SAFETY: as this function's own.
        let nodes: Vec<_> = unsafe { all(head).map(|node| (node, *node)).collect() };
        let is_unwanted = |node: &Node| unwanted.contains(&node.s_type);
        let unchanged = Self { head, _copies: Vec::new() };
        let Some(last) = nodes.iter().rposition(|(_, node)| is_unwanted(node)) else {
            return unchanged;
        };

        let mut rest: *const c_void = nodes[last].1.p_next.cast();
        let mut copies = Vec::new();
        for (pointer, _) in nodes[..last].iter().rev().filter(|(_, node)| !is_unwanted(node)) {
            let Some(mut copy) = copy_of_unknown_size(pointer.cast()) else { return unchanged };
            copy[1] = rest.expose_provenance() as u64;
            copies.push(copy);
            rest = copies.last_mut().map_or(rest, |copy| copy.as_mut_ptr().cast_const().cast());
        }
        Self { head: rest, _copies: copies }
    }

    pub fn head(&self) -> *const c_void {
        self.head
    }
}

/// Has the kernel copy more than the struct can be. It stops at unmapped memory instead of faulting.
fn copy_of_unknown_size(start: *const c_void) -> Option<Box<[u64]>> {
    let mut copy = vec![0_u64; LARGEST_STRUCT / 8].into_boxed_slice();
    // A piece is read whole or not at all, so the pieces are cut where a page can end.
    let first = start.cast::<u8>().align_offset(4096).min(LARGEST_STRUCT);
    let (near, far) = bytemuck::cast_slice_mut(&mut copy).split_at_mut(first);
    let mut copied = 0;
    for piece in [near, far].into_iter().filter(|piece| !piece.is_empty()) {
        if !read_if_mapped(start.wrapping_byte_add(copied), piece) {
            break;
        }
        copied += piece.len();
    }
    (copied >= size_of::<Node>()).then_some(copy)
}

#[cfg(target_os = "linux")]
fn read_if_mapped(from: *const c_void, to: &mut [u8]) -> bool {
    let iov_len = to.len();
    let [from, to] =
        [from.cast_mut(), to.as_mut_ptr().cast()].map(|iov_base| libc::iovec { iov_base, iov_len });
    // SAFETY: the destination is ours and as large as the source, which the kernel checks.
    unsafe { libc::process_vm_readv(libc::getpid(), &to, 1, &from, 1, 0) == iov_len as isize }
}

#[cfg(windows)]
fn read_if_mapped(from: *const c_void, to: &mut [u8]) -> bool {
    use windows_sys::Win32::System::Diagnostics::Debug::ReadProcessMemory;
    use windows_sys::Win32::System::Threading::GetCurrentProcess;

    let start = to.as_mut_ptr().cast();
    let size = to.len();
    // SAFETY: the destination is ours and as large as the source, which the kernel checks.
    unsafe { ReadProcessMemory(GetCurrentProcess(), from, start, size, std::ptr::null_mut()) != 0 }
}

/// Runs `call` while the given structs are unlinked from an output chain, and returns those found.
///
/// # Safety
/// `root` is a writable struct that starts a valid, writable chain.
pub(crate) unsafe fn hiding(
    root: *mut c_void,
    hidden: &[vk::StructureType],
    call: impl FnOnce(),
) -> Vec<(vk::StructureType, *mut c_void)> {
    // SAFETY: as this function's own.
    let nodes: Vec<_> = unsafe { all(root).map(|node| (node.cast_mut(), *node)).collect() };
    let (found, shown): (Vec<_>, Vec<_>) =
        nodes.iter().partition(|(_, node)| hidden.contains(&node.s_type));
    let link = |list: &[(*mut Node, Node)]| {
        for (position, (node, _)) in list.iter().enumerate() {
            let next = list.get(position + 1).map_or(std::ptr::null_mut(), |next| next.0);
            // SAFETY: the chain is writable.
            unsafe { (**node).p_next = next };
        }
    };
    link(&shown);
    call();
    link(&nodes);
    found.into_iter().map(|(pointer, node)| (node.s_type, pointer.cast())).collect()
}
