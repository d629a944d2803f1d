//! Sends each `vkCmd` call to the current part of its command buffer.

use std::ffi::CStr;

use ash::vk;
use gpu::layer::Layer;

use super::{command_buffers, scopes, state, structures, trace_rays};
use crate::device::Emulation;
use crate::recording::command_buffers::Recordings;
use crate::recording::commands::Command;
use crate::recording::commands::{VoidFunction, known_commands};

/// Declares a function that gives the hook for any command with this many arguments after the
/// command buffer. The unused parameter tells it their types.
macro_rules! redirecting {
    ($($name:ident($($argument:ident: $type:ident),*);)*) => {$(
        fn $name<const COMMAND: usize, $($type,)* R>(
            _: Option<unsafe extern "system" fn(vk::CommandBuffer, $($type),*) -> R>,
        ) -> VoidFunction {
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
        ) -> VoidFunction {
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

pub fn erase(function: *const ()) -> VoidFunction {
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

#[rustfmt::skip]
macro_rules! special_hook {
    (PFN_vkCmdBuildAccelerationStructuresKHR) => { structures::build_structures };
    (PFN_vkCmdCopyAccelerationStructureKHR) => { structures::copy_structure };
    (PFN_vkCmdTraceRaysKHR) => { trace_rays::direct };
    (PFN_vkCmdTraceRaysIndirectKHR) => { trace_rays::indirect };
    (PFN_vkCmdTraceRaysIndirect2KHR) => { trace_rays::indirect2 };
    (PFN_vkCmdExecuteCommands) => { command_buffers::execute_commands };
    (PFN_vkCmdBeginQuery) => { scopes::begin_query };
    (PFN_vkCmdBeginQueryIndexedEXT) => { scopes::begin_indexed_query };
    (PFN_vkCmdEndQuery) => { scopes::end_query };
    (PFN_vkCmdEndQueryIndexedEXT) => { scopes::end_indexed_query };
    (PFN_vkCmdBeginDebugUtilsLabelEXT) => { scopes::begin_label };
    (PFN_vkCmdEndDebugUtilsLabelEXT) => { scopes::end_label };
    (PFN_vkCmdBeginConditionalRenderingEXT) => { scopes::begin_condition };
    (PFN_vkCmdEndConditionalRenderingEXT) => { scopes::end_condition };
}

macro_rules! declare_hooks {
    (
        generic { $($adapter:ident: [$($generic:ident)*])* }
        with_pointers_to_state [$($state:ident)*]
        special [$($special:ident)*]
    ) => {
        pub fn hook_of(command: Command) -> vk::PFN_vkVoidFunction {
            match command {
                $($(Command::$generic => Some(declare_hooks!(@call $adapter $generic)),)*)*
                $(Command::$state)|* => state::hook(command),
                $(Command::$special => Some(erase(special_hook!($special) as vk::$special as *const ())),)*
            }
        }
    };
    (@call redirect0 $name:ident) => { redirect0::<{ Command::$name as usize }, _>(None::<vk::$name>) };
    (@call redirect1 $name:ident) => { redirect1::<{ Command::$name as usize }, _, _>(None::<vk::$name>) };
    (@call redirect2 $name:ident) => { redirect2::<{ Command::$name as usize }, _, _, _>(None::<vk::$name>) };
    (@call redirect3 $name:ident) => { redirect3::<{ Command::$name as usize }, _, _, _, _>(None::<vk::$name>) };
    (@call redirect4 $name:ident) => { redirect4::<{ Command::$name as usize }, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect5 $name:ident) => { redirect5::<{ Command::$name as usize }, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect6 $name:ident) => { redirect6::<{ Command::$name as usize }, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect7 $name:ident) => { redirect7::<{ Command::$name as usize }, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect8 $name:ident) => { redirect8::<{ Command::$name as usize }, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect9 $name:ident) => { redirect9::<{ Command::$name as usize }, _, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect10 $name:ident) => { redirect10::<{ Command::$name as usize }, _, _, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call redirect14 $name:ident) => { redirect14::<{ Command::$name as usize }, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _>(None::<vk::$name>) };
    (@call remember1 $name:ident) => { remember1::<{ Command::$name as usize }, _>(None::<vk::$name>) };
    (@call remember2 $name:ident) => { remember2::<{ Command::$name as usize }, _, _>(None::<vk::$name>) };
    (@call remember3 $name:ident) => { remember3::<{ Command::$name as usize }, _, _, _>(None::<vk::$name>) };
    (@call remember4 $name:ident) => { remember4::<{ Command::$name as usize }, _, _, _, _>(None::<vk::$name>) };
    (@call remember5 $name:ident) => { remember5::<{ Command::$name as usize }, _, _, _, _, _>(None::<vk::$name>) };
}

known_commands!(declare_hooks);

pub fn hook(recordings: &Recordings, name: &CStr, below: VoidFunction) -> vk::PFN_vkVoidFunction {
    let name = name.to_str().ok().filter(|name| name.starts_with("vkCmd"))?;
    let Some(command) = recordings.below.register(name, below) else {
        recordings.unknown_command.get_or_init(|| name.to_owned());
        return None;
    };
    hook_of(command)
}
