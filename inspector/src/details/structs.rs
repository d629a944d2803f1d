//! Which structs a record or a command has.

use cluster::host::{Features, PipelineInfo};
use cluster::layout::{Layout, Struct};
use cluster::model::Maker;
use cluster::records::GeometryWord;
use cluster::scene::structs::{InstanceInfo, MicromapTriangle, TraceInfo};
use cluster::{Operation, Pipeline, Source};

use crate::document::Selected;

/// One struct, or an array of them.
pub struct Structs<'a> {
    pub title: String,
    pub layout: &'static Layout,
    /// What an element of the array is called, and how many there are.
    pub elements: Option<(&'static str, usize)>,
    pub bytes: Box<dyn Fn(usize) -> Vec<u8> + 'a>,
    /// The record that it is or belongs to.
    pub maker: Option<&'a Maker>,
}

impl<'a> Structs<'a> {
    fn one(layout: &'static Layout, bytes: Vec<u8>) -> Self {
        Self {
            title: short_name(layout),
            layout,
            elements: None,
            bytes: Box::new(move |_| bytes.clone()),
            maker: None,
        }
    }

    fn of<T: Struct>(value: &T) -> Self {
        Self::one(T::LAYOUT, value.to_bytes())
    }

    fn many(
        layout: &'static Layout,
        elements: (&'static str, usize),
        bytes: impl Fn(usize) -> Vec<u8> + 'a,
    ) -> Self {
        Self { elements: Some(elements), bytes: Box::new(bytes), ..Self::one(layout, Vec::new()) }
    }

    fn packed(layout: &'static Layout, noun: &'static str, bytes: &'a [u8]) -> Self {
        Self::many(layout, (noun, bytes.len() / layout.size), move |at| {
            bytes[at * layout.size..][..layout.size].to_vec()
        })
    }

    fn record(maker: &'a Maker) -> Self {
        let record = maker.record();
        Self {
            maker: Some(maker),
            ..Self::one(record.input.operation.record_layout(), record.bytes.to_vec())
        }
    }

    fn is_empty(&self) -> bool {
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

pub fn of_record(maker: &Maker) -> Vec<Structs<'_>> {
    let record = maker.record();
    let operation = record.input.operation;
    let mut all = Vec::new();
    let noun = if operation == Operation::BuildMicromaps { "usage" } else { "geometry" };
    for (place, (layout, _)) in record.parts().next().into_iter().flatten().enumerate() {
        let bytes =
            move |at| record.parts().nth(at).map_or(Vec::new(), |part| part[place].1.to_vec());
        all.push(Structs::many(layout, (noun, record.parts().count()), bytes));
    }
    match operation {
        Operation::BuildTopLevel => {
            all.push(Structs::packed(InstanceInfo::LAYOUT, "instance", record.pieces()()))
        }
        Operation::BuildMicromaps => {
            all.push(Structs::packed(MicromapTriangle::LAYOUT, "micromap", record.pieces()()))
        }
        Operation::TraceRays => {
            all.push(Structs::of(&PipelineInfo {
                allowed: record.info::<TraceInfo>().allows_clusters,
            }));
        }
        _ => all.push(Structs::packed(
            GeometryWord::LAYOUT,
            "triangle",
            record.arrays[Source::GeometryWords],
        )),
    }
    all.iter_mut().for_each(|structs| structs.maker = Some(maker));
    all.insert(0, Structs::record(maker));
    all.extend(
        maker
            .template_maker()
            .map(|it| Structs { title: "Its template".to_owned(), ..Structs::record(it) }),
    );
    all.retain(|structs| !structs.is_empty());
    all
}

pub fn of_command<'a>(selected: &Selected<'a>) -> Vec<Structs<'a>> {
    let (header, summary) = (&selected.loaded.command.header, selected.document.summary());
    let mut all: Vec<_> = header
        .parameters
        .structs()
        .into_iter()
        .map(|(layout, bytes)| Structs::one(layout, bytes))
        .collect();
    let mut queries = summary.size_queries.iter();
    all.extend(
        queries
            .rfind(|it| (it.device, it.input) == (header.device, header.parameters.input))
            .map(|it| Structs::of(&it.sizes)),
    );
    for device in summary.devices.iter().filter(|it| it.id == header.device).take(1) {
        all.extend([
            Structs::of(&device.properties),
            Structs::of(&Features { enabled: device.has_feature }),
        ]);
    }
    let allows = |it: &Pipeline| it.allows_clusters.filter(|_| it.device == header.device);
    let pipelines: Vec<_> = summary.pipelines.iter().filter_map(allows).collect();
    let elements = ("pipeline with this struct", pipelines.len());
    all.push(Structs::many(PipelineInfo::LAYOUT, elements, move |at| {
        PipelineInfo { allowed: pipelines[at] }.to_bytes()
    }));
    all.retain(|structs| !structs.is_empty());
    all
}
