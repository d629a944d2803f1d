//! The macro with which a layer lists its hooks.

/// Picks a hook by name, and has the compiler check each against its Vulkan signature.
#[macro_export]
macro_rules! hook_by_name {
    ($name:expr; $($($text:literal)|+ => $hook:expr, $signature:ty;)*) => {
        match $name.to_str().unwrap_or_default() {
            $($($text)|+ => {
                let hook: $signature = $hook;
                // SAFETY: Vulkan hands out every function under this type.
                Some(unsafe { std::mem::transmute::<$signature, unsafe extern "system" fn()>(hook) })
            })*
            _ => None,
        }
    };
}
