//! Lets a test make the layer panic, to show that a panic does not reach the program.

/// Panics when `CLASTRACE_TEST_PANIC` names this place. Not the first time, so that there is a trace
/// to keep. The exception is `starting`, which the writer process passes only once.
#[cfg(debug_assertions)]
pub fn panic_if_asked(place: &str) {
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicBool, Ordering};

    static ASKED: LazyLock<Option<String>> =
        LazyLock::new(|| std::env::var("CLASTRACE_TEST_PANIC").ok());
    static PASSED: AtomicBool = AtomicBool::new(false);

    if ASKED.as_deref() == Some(place)
        && (PASSED.swap(true, Ordering::Relaxed) || place == "starting")
    {
        panic!("a test asked for a panic in {place}");
    }
}

/// A release build has no such switch.
#[cfg(not(debug_assertions))]
pub fn panic_if_asked(_place: &str) {}
