//! Vulkan structs, ready to be shown field by field.

use cluster::Record;
use cluster::layout::{Layout, Struct};
use cluster::model::LinkedRecord;

/// One struct, or an array of them.
pub struct StructView<'a> {
    pub title: String,
    pub layout: &'static Layout,
    /// What an element of the array is called, and how many there are.
    pub elements: Option<(&'static str, usize)>,
    pub bytes: Box<dyn Fn(usize) -> Vec<u8> + 'a>,
    /// The record that it is or belongs to.
    pub linked: Option<&'a LinkedRecord>,
}

impl<'a> StructView<'a> {
    pub fn one(layout: &'static Layout, bytes: Vec<u8>) -> Self {
        Self {
            title: short_name(layout),
            layout,
            elements: None,
            bytes: Box::new(move |_| bytes.clone()),
            linked: None,
        }
    }

    pub fn of<T: Struct>(value: &T) -> Self {
        Self::one(T::LAYOUT, value.to_bytes())
    }

    pub fn many(
        layout: &'static Layout,
        noun: &'static str,
        count: usize,
        bytes: impl Fn(usize) -> Vec<u8> + 'a,
    ) -> Self {
        Self {
            elements: Some((noun, count)),
            bytes: Box::new(bytes),
            ..Self::one(layout, Vec::new())
        }
    }

    pub fn packed(layout: &'static Layout, noun: &'static str, bytes: &'a [u8]) -> Self {
        Self::many(layout, noun, bytes.len() / layout.size, move |at| {
            bytes[at * layout.size..][..layout.size].to_vec()
        })
    }

    /// The host structs of each geometry or the like, which is called `noun`.
    pub fn host_structs(record: Record<'a>, noun: &'static str) -> Vec<Self> {
        let first = record.parts().next().unwrap_or_default();
        let view = |(place, (layout, _)): (usize, (&'static Layout, &[u8]))| {
            let bytes =
                move |at| record.parts().nth(at).map_or(Vec::new(), |part| part[place].1.to_vec());
            Self::many(layout, noun, record.parts().count(), bytes)
        };
        first.into_iter().enumerate().map(view).collect()
    }

    pub fn record(linked: &'a LinkedRecord) -> Self {
        let record = linked.record();
        Self {
            linked: Some(linked),
            ..Self::one(record.input.operation.record_layout(), record.bytes.to_vec())
        }
    }

    pub fn is_empty(&self) -> bool {
        self.elements.is_some_and(|(_, count)| count == 0)
    }
}

fn short_name(layout: &Layout) -> String {
    let name = layout
        .name
        .replace("ClusterAccelerationStructure", "")
        .replace("AccelerationStructure", "");
    name.trim_start_matches("Vk").trim_start_matches("PhysicalDevice").to_owned()
}
