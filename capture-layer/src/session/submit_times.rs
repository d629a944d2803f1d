//! Tells a submit that is overdue from one that is always slow.

use std::collections::VecDeque;
use std::time::Duration;

/// No submit of a playable frame takes this long.
const LEAST_PATIENCE: Duration = Duration::from_millis(100);
const MOST_PATIENCE: Duration = Duration::from_secs(20);
const REMEMBERED: usize = 8;
/// One or two slow submits, as when shaders are compiled, say nothing about the next.
const SLOW_EXCEPTIONS: usize = 2;

/// On a software driver, a large frame takes longer than a hang needs to be noticed. Writing the last frames
/// for each of those would cost more than keeping everything.
#[derive(Default)]
pub struct SubmitTimes(VecDeque<Duration>);

impl SubmitTimes {
    pub fn note(&mut self, time: Duration) {
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(time);
    }

    /// How long to wait for a submit before looking at how far it has got.
    pub fn patience(&self) -> Duration {
        let mut times = Vec::from(self.0.clone());
        times.sort_unstable();
        let usual = times.iter().rev().nth(SLOW_EXCEPTIONS).copied().unwrap_or_default();
        (2 * usual).clamp(LEAST_PATIENCE, MOST_PATIENCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patience_after(milliseconds: &[u64]) -> u128 {
        let mut times = SubmitTimes::default();
        for &time in milliseconds {
            times.note(Duration::from_millis(time));
        }
        times.patience().as_millis()
    }

    #[test]
    fn only_submits_that_are_slow_again_and_again_put_off_the_look_for_a_hang() {
        assert_eq!(patience_after(&[]), 100);
        assert_eq!(patience_after(&[3000, 900, 5, 5]), 100);
        assert_eq!(patience_after(&[700, 5, 800, 5, 600, 5]), 1200);
        assert_eq!(patience_after(&[700, 800, 600, 5, 5, 5, 5, 5, 5]), 100);
    }
}
