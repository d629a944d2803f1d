//! Spreads a limited number of rays evenly over a replay.

use serde::{Deserialize, Serialize};

/// How much of a full verification fitted into a budget of rays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Coverage {
    pub budget: u64,
    /// The rays that a full verification aims. Triangles that are too thin then get none.
    pub wanted_rays: u64,
    pub covered_rays: u64,
}

pub struct Budget {
    pub coverage: Coverage,
    /// What the whole replay is expected to want.
    expected: u64,
}

impl Budget {
    pub fn new(budget: u64, expected: u64) -> Self {
        Self { coverage: Coverage { budget, ..Coverage::default() }, expected: expected.max(1) }
    }

    /// Whether the next group of this many rays is cast.
    pub fn admits(&mut self, rays: u64) -> bool {
        let Coverage { budget, wanted_rays, covered_rays } = &mut self.coverage;
        *wanted_rays += rays;
        let share = u128::from(*wanted_rays) * u128::from(*budget) / u128::from(self.expected);
        let is_admitted = u128::from(*covered_rays + rays) <= share.min((*budget).into());
        if is_admitted {
            *covered_rays += rays;
        }
        is_admitted
    }
}
