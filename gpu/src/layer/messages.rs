//! Messages to the user, on the program's standard error.

use std::io::Write;

/// Tells the user something. Unlike `eprintln!`, it survives a closed standard error.
pub fn tell(message: impl std::fmt::Display) {
    let _ = std::io::stderr().write_all(format!("clastrace: {message}\n").as_bytes());
}

/// [`tell`], but only the first time that this place in the code is reached.
#[macro_export]
macro_rules! tell_once {
    ($($format:tt)*) => {{
        static TOLD: std::sync::Once = std::sync::Once::new();
        TOLD.call_once(|| $crate::layer::tell(format_args!($($format)*)));
    }};
}
