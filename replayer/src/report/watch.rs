//! Says when the driver has the work, so that only that time can count as a hang.

use super::updates::{Activity, Watcher};

#[derive(Clone, Default)]
pub struct Watch(pub Option<Watcher>);

impl Watch {
    pub fn begin(&self, activity: Activity) {
        if let Some(watcher) = &self.0 {
            watcher(activity);
        }
    }

    pub fn during<T>(&self, activity: Activity, work: impl FnOnce() -> T) -> T {
        self.begin(activity);
        let result = work();
        self.begin(Activity::Host);
        result
    }
}
