//! Replays the commands around clusters. They go through `VK_KHR_acceleration_structure` on either GPU
//! back end. A trace holds no shaders, so a call that traced rays gets rays of our own.

mod bottom_levels;
mod context;
mod dispatch;
mod micromaps;
mod state;
mod structures;
mod top_level;
mod trace_rays;

pub use context::Scene;
pub use state::SceneState;
