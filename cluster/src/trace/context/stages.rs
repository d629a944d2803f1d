//! Which stages a mask stands for, on each side of a dependency.

use crate::vk::Stages;

const TRANSFERS: Stages = Stages::ALL_TRANSFER
    .union(Stages::COPY)
    .union(Stages::RESOLVE)
    .union(Stages::BLIT)
    .union(Stages::CLEAR);

/// The stages that belong to no graphics pipeline. A chain through any of the others is taken to
/// hold, rather than working out their logical order.
const NOT_GRAPHICS: Stages = Stages::COMPUTE_SHADER
    .union(Stages::RAY_TRACING_SHADER)
    .union(Stages::ACCELERATION_STRUCTURE_BUILD)
    .union(Stages::ACCELERATION_STRUCTURE_COPY)
    .union(Stages::MICROMAP_BUILD)
    .union(Stages::HOST)
    .union(Stages::TOP_OF_PIPE)
    .union(Stages::BOTTOM_OF_PIPE)
    .union(Stages::ALL_COMMANDS)
    .union(TRANSFERS);
const GRAPHICS: Stages = Stages(!NOT_GRAPHICS.0);

impl Stages {
    /// Every bit.
    pub const EVERY: Self = Self(u64::MAX);

    /// The stages whose accesses this mask names.
    pub(crate) fn named(self) -> Self {
        let mut stages = self;
        if self.intersects(Self::ALL_COMMANDS) {
            stages = Self::EVERY;
        }
        if self.intersects(TRANSFERS) {
            stages |= TRANSFERS;
        }
        if self.intersects(Self::ALL_TRANSFER) {
            stages |= Self::ACCELERATION_STRUCTURE_COPY;
        }
        if self.intersects(GRAPHICS) {
            stages |= GRAPHICS;
        }
        stages
    }

    /// The stages that a dependency with this source mask waits for.
    pub fn first_scope(self) -> Self {
        if self.intersects(Self::BOTTOM_OF_PIPE) { Self::EVERY } else { self.named() }
    }

    /// The stages that wait for a dependency with this destination mask.
    pub fn second_scope(self) -> Self {
        if self.intersects(Self::TOP_OF_PIPE) {
            Self::EVERY
        } else if self.intersects(Self::DRAW_INDIRECT) {
            // It comes first in the compute and ray tracing pipelines too.
            self.named() | Self::COMPUTE_SHADER | Self::RAY_TRACING_SHADER
        } else {
            self.named()
        }
    }
}
