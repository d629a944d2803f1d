//! Hints that make large arrays cheaper to get and to read.

pub const CACHE_LINE: usize = 64;

/// Starts to bring these bytes into the cache.
#[inline(always)]
pub fn prefetch(bytes: &[u8]) {
    for offset in (0..bytes.len()).step_by(CACHE_LINE) {
        prefetch_line(bytes, offset);
    }
}

/// `offset` may be past the end of `bytes`.
#[inline(always)]
pub fn prefetch_line(bytes: &[u8], offset: usize) {
    let address = bytes.as_ptr().wrapping_add(offset);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch neither reads nor faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// As `vec![0; size]`, in huge pages where Linux has them. A fault for each 4 KiB costs several times what
/// filling the memory does.
pub fn zeroed(size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    ask_for_huge_pages(&mut bytes);
    bytes
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(bytes: &mut [u8]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = bytes.as_ptr().align_offset(HUGE_PAGE).min(bytes.len());
    let length = (bytes.len() - start) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the pages are inside `bytes`, and this advice leaves their contents as they are.
        unsafe { libc::madvise(bytes[start..].as_mut_ptr().cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut [u8]) {}

/// For a process that needs the same large arrays again in every frame. Its allocator would give them back to
/// the system, and fresh memory costs a page fault for every 4 KiB.
pub fn keep_freed_memory() {
    // SAFETY: the calls take no pointer.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}
