//! Finds a layer's state from a dispatchable handle, without taking a lock.

use std::sync::{Arc, LazyLock};

use arc_swap::ArcSwap;
use ash::vk::Handle;

use super::Instance;
use super::device::Device;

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
pub(super) struct Table<T: 'static>(LazyLock<ArcSwap<Entries<T>>>);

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
        Self(LazyLock::new(ArcSwap::default))
    }

    pub unsafe fn insert(&self, handle: impl Handle, value: T) {
        // SAFETY: the caller passes a live dispatchable handle.
        let Some(key) = (unsafe { DispatchKey::of(handle) }) else { return };
        let entry = (key, Leaked(Box::into_raw(Box::new(value))));
        self.0.rcu(|entries| Arc::new([&entries[..], std::slice::from_ref(&entry)].concat()));
    }

    pub unsafe fn find<'a>(&self, handle: impl Handle) -> Option<&'a T> {
        // SAFETY: Vulkan forbids destroying an object while a call on it or its children runs.
        unsafe {
            let key = DispatchKey::of(handle)?;
            self.0.load().iter().find(|entry| entry.0 == key).map(|entry| &*entry.1.0)
        }
    }

    pub unsafe fn remove(&self, handle: impl Handle) -> Option<Box<T>> {
        // SAFETY: the caller passes a live dispatchable handle.
        let key = unsafe { DispatchKey::of(handle) }?;
        let without = |entries: &Arc<Entries<T>>| {
            Arc::new(entries.iter().filter(|entry| entry.0 != key).cloned().collect::<Vec<_>>())
        };
        let before = self.0.rcu(without);
        // SAFETY: the box was leaked by `insert`, and the object's other users are done.
        before.iter().find(|entry| entry.0 == key).map(|entry| unsafe { Box::from_raw(entry.1.0) })
    }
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
}
