//! The numbers that name things in a trace.

use std::{fmt, ops::RangeInclusive, str::FromStr};

macro_rules! numbers {
    ($($(#[$doc:meta])* $name:ident($inner:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name(pub $inner);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = std::num::ParseIntError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                match text.strip_prefix("0x") {
                    Some(digits) => <$inner>::from_str_radix(digits, 16).map(Self),
                    None => text.parse().map(Self),
                }
            }
        }
    )*};
}

numbers! {
    /// A frame's number. Frames count from 1.
    Frame(u64);
    /// A command's place in the order of execution, from 0.
    CommandIndex(u64);
    /// A record's place in its command's `srcInfosArray`, from 0.
    RecordIndex(u32);
    /// A `VkDevice` of the captured process, from 0.
    DeviceId(u32);
    /// A `VkBuffer` of a device. Unlike a handle, it is never used twice.
    BufferId(u64);
    /// A ray tracing pipeline of a device, from 1.
    PipelineId(u64);
    /// The ID that a hit shader sees for a cluster.
    ClusterId(u32);
    /// A `VkQueue` of a device, from 0 in the order of first use.
    QueueId(u32);
    /// One `VkSubmitInfo` among those that a queue has been given, from 1.
    BatchNumber(u64);
    /// A command's place among the commands and gaps of its queue, in submission order from 0.
    QueuePosition(u64);
    /// The handle of a `VkEvent`.
    EventHandle(u64);
}

impl RecordIndex {
    pub fn position(self) -> usize {
        self.0 as usize
    }
}

/// A CLAS, template, BLAS, TLAS or micromap array, named by the record that made it. Moves keep the name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId {
    pub command: CommandIndex,
    pub record: RecordIndex,
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "command {}, record {}", self.command, self.record)
    }
}

/// A choice of frames, commands or records, written like `200,301-305`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Numbers<T>(Vec<RangeInclusive<T>>);

pub type Frames = Numbers<Frame>;

/// Something that people choose by number.
pub trait Numbered: Copy + Ord + Default + FromStr + fmt::Display {
    const NOUN: &str;
    const COUNTS_FROM_1: bool = false;
}

impl Numbered for Frame {
    const NOUN: &str = "frame";
    const COUNTS_FROM_1: bool = true;
}

impl Numbered for CommandIndex {
    const NOUN: &str = "command";
}

impl Numbered for RecordIndex {
    const NOUN: &str = "record";
}

impl<T: Numbered> Numbers<T> {
    /// Sorts the ranges and joins those that overlap, so that a long list can be searched.
    pub fn new(mut ranges: Vec<RangeInclusive<T>>) -> Self {
        ranges.sort_by_key(|range| *range.start());
        ranges.dedup_by(|next, kept| {
            let overlaps = next.start() <= kept.end();
            if overlaps {
                *kept = *kept.start()..=*kept.end().max(next.end());
            }
            overlaps
        });
        Self(ranges)
    }

    pub fn ranges(&self) -> &[RangeInclusive<T>] {
        &self.0
    }

    pub fn contains(&self, number: T) -> bool {
        let first_to_reach = self.0.partition_point(|range| *range.end() < number);
        self.0.get(first_to_reach).is_some_and(|range| range.contains(&number))
    }

    pub fn last(&self) -> T {
        self.0.iter().map(|range| *range.end()).max().unwrap_or_default()
    }
}

impl<T: Numbered> FromIterator<T> for Numbers<T> {
    fn from_iter<I: IntoIterator<Item = T>>(numbers: I) -> Self {
        Self::new(numbers.into_iter().map(|number| number..=number).collect())
    }
}

impl<T: Numbered> FromStr for Numbers<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let noun = T::NOUN;
        let number = |word: &str| match word.trim().parse::<T>() {
            Ok(zero) if T::COUNTS_FROM_1 && zero == T::default() => {
                Err(format!("{noun}s count from 1"))
            }
            Ok(number) => Ok(number),
            Err(_) => {
                Err(format!("{word:?} is not a {noun} number; write {noun}s like 200,301-305"))
            }
        };
        let range = |part: &str| {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let first = number(first)?;
            let last = number(last)?;
            if first > last {
                return Err(format!("the range {first}-{last} runs backwards"));
            }
            Ok(first..=last)
        };
        text.split(',').map(range).collect::<Result<_, _>>().map(Self::new)
    }
}

impl<T: Numbered> fmt::Display for Numbers<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.0.iter().map(|range| match (range.start(), range.end()) {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}-{last}"),
        });
        f.write_str(&parts.collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frame_lists_include_both_ends_of_a_range() {
        let frames: Frames = "302, 200, 301-303".parse().unwrap();
        let chosen: Vec<_> = (1..400).filter(|&frame| frames.contains(Frame(frame))).collect();
        assert_eq!(chosen, [200, 301, 302, 303]);
        assert_eq!(frames.to_string(), "200,301-303");
    }

    #[test]
    fn bad_frame_lists_name_the_cause() {
        let error = |text: &str| text.parse::<Frames>().unwrap_err();
        assert_eq!(error("0-3"), "frames count from 1");
        assert_eq!(error("5-3"), "the range 5-3 runs backwards");
        assert!(error("1,x").starts_with("\"x\" is not a frame number"));
    }
}
