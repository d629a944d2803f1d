//! How a figure's values are spread.

/// Each percentile is one of the values: the least that so many percent do not exceed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    pub count: usize,
    pub least: f64,
    pub median: f64,
    pub p90: f64,
    pub p99: f64,
    pub most: f64,
    pub mean: f64,
}

impl Distribution {
    /// There is none without values.
    pub fn of(mut values: Vec<f64>) -> Option<Self> {
        let count = values.len();
        let least = values.iter().copied().reduce(f64::min)?;
        let most = values.iter().copied().reduce(f64::max)?;
        let mean = values.iter().sum::<f64>() / count as f64;
        let [median, p90, p99] = [50, 90, 99].map(|percent| {
            let rank = (count * percent).div_ceil(100);
            *values.select_nth_unstable_by(rank - 1, f64::total_cmp).1
        });
        Some(Self { count, least, median, p90, p99, most, mean })
    }
}
