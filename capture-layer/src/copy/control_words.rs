//! Stores to words that running shaders read. These may be in device memory, across the bus.

use std::sync::atomic::{AtomicU32, Ordering, fence};

/// Stores after all earlier writes, and never reads the words.
///
/// On x86 a sequentially consistent store is a locked exchange, which would wait for a read across the bus.
/// The fences do not touch the words. They empty the write-combining buffers, which nothing weaker does.
pub fn store<const N: usize>(values: [(&AtomicU32, u32); N]) {
    fence(Ordering::SeqCst);
    for (word, value) in values {
        word.store(value, Ordering::Relaxed);
    }
    fence(Ordering::SeqCst);
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests {
    use std::ffi::c_void;
    use std::ptr::null_mut;

    use super::*;

    const PAGE: usize = 4096;
    const MOV: u32 = 0x89;
    const XCHG: u32 = 0x87;

    static OPCODE: AtomicU32 = AtomicU32::new(0);

    extern "C" fn note_opcode(_: i32, info: *mut libc::siginfo_t, context: *mut c_void) {
        // SAFETY: the kernel passes both, and the instruction that faulted can be read.
        unsafe {
            let registers = (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
            let code = registers[libc::REG_RIP as usize] as *const u8;
            let has_rex_prefix = *code >> 4 == 4;
            OPCODE.store((*code.add(has_rex_prefix.into())).into(), Ordering::Relaxed);
            libc::mprotect((*info).si_addr(), PAGE, libc::PROT_READ | libc::PROT_WRITE);
        }
    }

    /// The first instruction that touches the word, found by letting it fault.
    fn opcode_of(access: impl Fn(&AtomicU32)) -> u32 {
        // SAFETY: the page is this function's own, and the handler makes it usable.
        unsafe {
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            let page = libc::mmap(null_mut(), PAGE, libc::PROT_NONE, flags, -1, 0);
            let mut action: libc::sigaction = std::mem::zeroed();
            let mut before = action;
            action.sa_sigaction = note_opcode as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO;
            libc::sigaction(libc::SIGSEGV, &action, &mut before);
            access(AtomicU32::from_ptr(page.cast()));
            libc::sigaction(libc::SIGSEGV, &before, null_mut());
            libc::munmap(page, PAGE);
        }
        OPCODE.load(Ordering::Relaxed)
    }

    #[test]
    fn a_control_word_is_stored_without_being_read() {
        let value = std::hint::black_box(7);
        assert_eq!(opcode_of(|word| word.store(value, Ordering::SeqCst)), XCHG);
        assert_eq!(opcode_of(|word| store([(word, value)])), MOV);
    }
}
