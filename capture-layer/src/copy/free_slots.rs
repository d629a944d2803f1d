//! Which slot numbers are free.

use std::collections::BTreeSet;

use super::shared_layout::SLOT_COUNT;

#[derive(Default)]
pub struct FreeSlots {
    /// Those below `end`.
    returned: BTreeSet<u32>,
    /// No slot from this one on is in use.
    end: u32,
}

impl FreeSlots {
    /// Takes the lowest `count` neighbouring slots, and gives the first.
    pub fn take(&mut self, count: u32) -> Option<u32> {
        if let Some(first) = self.returned_range(count) {
            for number in first..first + count {
                self.returned.remove(&number);
            }
            return Some(first);
        }
        let first = self.end;
        self.end = first.checked_add(count).filter(|&end| end <= SLOT_COUNT)?;
        Some(first)
    }

    fn returned_range(&self, count: u32) -> Option<u32> {
        let mut range = 0..0;
        for &number in &self.returned {
            range = if number == range.end { range.start } else { number }..number + 1;
            if range.len() >= count as usize {
                return Some(range.start);
            }
        }
        None
    }

    pub fn put(&mut self, number: u32) {
        self.returned.insert(number);
        while self.end > 0 && self.returned.remove(&(self.end - 1)) {
            self.end -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_gets_neighbouring_slots_and_all_come_back() {
        let mut free = FreeSlots::default();
        assert_eq!(free.take(8), Some(0));
        for number in [1, 3, 4, 5] {
            free.put(number);
        }
        assert_eq!(free.take(4), Some(8));
        assert_eq!(free.take(3), Some(3));
        assert_eq!(free.take(1), Some(1));
        assert_eq!(free.take(SLOT_COUNT), None);
        for number in 0..12 {
            free.put(number);
        }
        assert_eq!(free.take(SLOT_COUNT), Some(0));
    }
}
