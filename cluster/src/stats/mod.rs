//! Figures of the objects that are alive at one moment: their shapes, their overlap and their memory.
//!
//! Give a [`Collector`] the events of a trace up to that moment, and ask it for [`Stats`].
//!
//! ```
//! # extern crate clastrace_cluster as cluster;
//! use cluster::stats::{Collector, Figure};
//!
//! # let events = [cluster::Event::Command(fixtures::builds(0, 0..3))];
//! let mut collector = Collector::default();
//! for event in events {
//!     collector.observe(event);
//! }
//! let stats = collector.stats();
//! assert_eq!(stats.objects.len(), 3);
//! assert_eq!(stats.objects[0].value(Figure::BoxArea), Some(2.0));
//! ```

mod bounds;
mod collector;
mod distribution;
mod figure;
mod live_object;
mod measures;
mod memory;
mod overlap;
mod ranges;
mod rebuilds;
mod shape;
mod sizes;
mod snapshot;

pub use bounds::Bounds;
pub use collector::Collector;
pub use distribution::Distribution;
pub use figure::{Figure, Unit, Worse};
pub use live_object::LiveObject;
pub use measures::Measures;
pub use memory::BufferUse;
pub use shape::Shape;
pub use sizes::with_structure_sizes;
pub use snapshot::Stats;
