//! Finds a layer's state from a dispatchable handle, without taking a lock.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use arc_swap::ArcSwap;
use ash::vk::{self, Handle};
use parking_lot::Mutex;

use super::instance::Instance;

/// The loader's table pointer, shared by a device with its queues and command buffers, and by an
/// instance with its physical devices.
#[derive(Clone, Copy, PartialEq, Eq)]
struct DispatchKey(usize);

impl DispatchKey {
    unsafe fn of(handle: impl Handle) -> Option<Self> {
        // SAFETY: a dispatchable object starts with that pointer.
        unsafe { (handle.as_raw() as *const usize).as_ref() }.map(|&table| Self(table))
    }
}

/// Owns its values as leaked boxes. A shared pointer would not do: a reader of an old list could
/// then delay a value's drop until after its Vulkan object is gone.
pub(super) struct Table<T: 'static> {
    entries: LazyLock<ArcSwap<Entries<T>>>,
    /// Held to take a value out, and to look at values whose handles the caller does not have.
    removal: Mutex<()>,
}

type Entries<T> = Vec<(DispatchKey, Leaked<T>)>;

struct Leaked<T>(*mut T);

impl<T> Clone for Leaked<T> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

// SAFETY: it stands for a box that is shared between threads and dropped on any one of them.
unsafe impl<T: Send + Sync> Send for Leaked<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Leaked<T> {}

impl<T> Table<T> {
    const fn new() -> Self {
        Self { entries: LazyLock::new(ArcSwap::default), removal: Mutex::new(()) }
    }

    /// The new value comes first, as the loader may reuse the key of a device that was never destroyed.
    pub unsafe fn insert(&self, handle: impl Handle, value: T) {
        // SAFETY: the caller passes a live dispatchable handle.
        let Some(key) = (unsafe { DispatchKey::of(handle) }) else { return };
        let entry = (key, Leaked(Box::into_raw(Box::new(value))));
        self.entries.rcu(|entries| Arc::new([std::slice::from_ref(&entry), entries].concat()));
    }

    pub unsafe fn find<'a>(&self, handle: impl Handle) -> Option<&'a T> {
        // SAFETY: Vulkan forbids destroying an object while a call on it or its children runs.
        unsafe {
            let key = DispatchKey::of(handle)?;
            self.entries.load().iter().find(|entry| entry.0 == key).map(|entry| &*entry.1.0)
        }
    }

    pub unsafe fn remove(&self, handle: impl Handle) -> Option<Box<T>> {
        // SAFETY: the caller passes a live dispatchable handle.
        let key = unsafe { DispatchKey::of(handle) }?;
        let without = |entries: &Arc<Entries<T>>| {
            Arc::new(entries.iter().filter(|entry| entry.0 != key).cloned().collect::<Vec<_>>())
        };
        let _removal = self.removal.lock();
        let before = self.entries.rcu(without);
        // SAFETY: the box was leaked by `insert`, and the object's other users are done.
        before.iter().find(|entry| entry.0 == key).map(|entry| unsafe { Box::from_raw(entry.1.0) })
    }
}

pub(super) struct Device<L> {
    pub instance: vk::Instance,
    /// Its instance was destroyed first.
    pub is_abandoned: AtomicBool,
    pub get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    pub destroy: vk::PFN_vkDestroyDevice,
    pub debug_utils: ash::ext::debug_utils::DeviceFn,
    pub layer: Option<L>,
}

/// A layer's instances and devices.
pub struct Registry<L: 'static> {
    pub(super) instances: Table<Instance>,
    pub(super) devices: Table<Device<L>>,
}

impl<L> Registry<L> {
    #[expect(clippy::new_without_default, reason = "a registry is always a static")]
    pub const fn new() -> Self {
        Self { instances: Table::new(), devices: Table::new() }
    }

    /// Marks the devices that an instance leaves behind, and calls `abandon` for each.
    pub(super) fn abandon_devices(&self, instance: vk::Instance, abandon: impl Fn(&Device<L>)) {
        let _removal = self.devices.removal.lock();
        for (_, device) in self.devices.entries.load_full().iter() {
            // SAFETY: no device is taken out while the lock is held.
            let device = unsafe { &*device.0 };
            if device.instance == instance && !device.is_abandoned.swap(true, Ordering::Relaxed) {
                abandon(device);
            }
        }
    }
}
