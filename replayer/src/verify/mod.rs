//! Casts rays at what a command built, and compares what they hit with the reference.

mod bottom_level;
mod compare;
mod rays;
mod top_level;

pub use bottom_level::{Target, WRITTEN_OVER, verify_objects};
pub use compare::{BARYCENTRIC_ROUNDING, Hit};
pub use rays::{Culling, RAYS_AT_ONCE, RAYS_FOR_A_NEW_TRIANGLE, RAYS_FOR_FLAGS, Ray, point_inside};
pub use top_level::{RAYS_FOR_AN_INSTANCE, TopLevelReference};
