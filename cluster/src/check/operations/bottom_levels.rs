//! The rules on records that build a BLAS from CLAS.

use std::rc::Rc;

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::{Likeness, RecordFacts};
use crate::identities::Address;
use crate::record::{Limits, Record, Source};
use crate::vk::records::BottomLevelInfo;
use crate::vk::{Mode, ObjectKind};

const EACH: &str = "maxClusterCountPerAccelerationStructure";
const TOTAL: &str = "maxTotalClusterCount";

impl CommandCheck<'_> {
    pub fn bottom_level(&mut self, record: &Record<'_>) -> RecordFacts {
        let info = record.info::<BottomLevelInfo>();
        let field = Source::References.name();
        if let Limits::BottomLevel(limits) = self.input.limits {
            self.at_most(
                Rule::ReferenceLimits,
                ("clusterReferencesCount", info.reference_count),
                (EACH, limits.max_clusters),
            );
        }
        match info.reference_stride {
            stride if matches!(stride, 0 | 8) || info.reference_count == 0 => {}
            stride @ ..8 => {
                self.flag(
                    Rule::ShortReferenceStride,
                    "clusterReferencesStride",
                    stride,
                    "at least 8",
                );
                // The addresses that overlap each other would all be reported too.
                return RecordFacts::Clusters(Rc::default());
            }
            stride => _ = self.flag(Rule::ReferenceStride, "clusterReferencesStride", stride, 8),
        }
        self.likeness = Some(Likeness::new(self.input, [info.reference_count, 0]));
        // A size may be computed from the count alone, before the CLAS exist.
        let is_sizing = self.input.mode == Mode::ComputeSizes;
        let first_finding = self.findings.len();
        match record.array(Source::References, None) {
            Ok(Some(array)) => {
                self.aligned_elements(field, &array, 8);
                _ = self.array(
                    Source::References,
                    field,
                    (&array, record.arrays[Source::References]),
                    Rule::TooFewReferences,
                )
            }
            _ if info.reference_count > 0 && !is_sizing => {
                _ = self.flag_wild_pointer(Rule::TooFewReferences, field, info.references)
            }
            _ => {}
        }
        let clusters = self.references(record);
        self.findings[first_finding..].iter_mut().for_each(|it| _ = it.warning_if(is_sizing));
        clusters
    }

    fn references(&mut self, record: &Record<'_>) -> RecordFacts {
        let field = Source::References.name();
        let history = &self.known.lifetimes.history;
        let device = self.command.header.device;
        // The look-ups have a loop of their own, as the clones do, so that their cache misses overlap.
        let look_up =
            |address| (address, history.resolve(device, address, ObjectKind::Cluster).ok());
        let mut clusters: Vec<_> = record.references().map(look_up).collect();
        let mut live_addresses = Vec::with_capacity(clusters.len());
        for (element, (address, found)) in clusters.iter_mut().enumerate() {
            let place = (field, Some(element));
            *found = match *found {
                _ if address.is_null() => None,
                Some(object) => self.intact_object(object, place, *address),
                None => self.object(None, place, (*address, ObjectKind::Cluster)),
            };
            if let Some(object) = found {
                self.object_not_written(field, object.range(*address));
                live_addresses.push(*address);
            }
        }
        if let Some(element) = clusters.iter().position(|(address, _)| address.is_null()) {
            self.flag(Rule::NullReference, field, "null", "the address of a live CLAS")
                .about(format!("element {element} of {field}"));
        }
        self.repeated_references(record, live_addresses);
        let live: Vec<_> = clusters.into_iter().filter_map(|(_, found)| found).collect();
        RecordFacts::Clusters(live.iter().map(|object| Rc::clone(&object.payload)).collect())
    }

    fn repeated_references(&mut self, record: &Record<'_>, mut addresses: Vec<Address>) {
        let field = Source::References.name();
        addresses.sort_unstable();
        if addresses.windows(2).all(|pair| pair[0] != pair[1]) {
            return;
        }
        let is_live = |(address, _): &(Address, usize)| addresses.binary_search(address).is_ok();
        let mut named: Vec<_> = record.references().zip(0..).filter(is_live).collect();
        named.sort_unstable();
        for same in named.chunk_by(|a, b| a.0 == b.0) {
            if let [(address, first), (_, second), ..] = same {
                self.flag(
                    Rule::RepeatedReference,
                    field,
                    address,
                    format!("different from element {first}"),
                )
                .about(format!("element {second} of {field}"));
            }
        }
    }

    pub fn reference_total(&mut self) {
        let (Limits::BottomLevel(limits), command) = (self.input.limits, self.command) else {
            return;
        };
        let counts = (0..command.len())
            .map(|it| u64::from(command.record(it).info::<BottomLevelInfo>().reference_count));
        let most = counts.clone().max().unwrap_or(0);
        let total = counts.sum::<u64>();
        if total > limits.max_total_clusters.into() {
            self.flag(
                Rule::ReferenceLimits,
                TOTAL,
                limits.max_total_clusters,
                format!("at least the records' total, {total}"),
            );
            return;
        }
        let asked = self.known.queries.of_same_operation(self.input).filter_map(|(input, _)| {
            match input.limits {
                Limits::BottomLevel(asked) => Some([asked.max_clusters, asked.max_total_clusters]),
                _ => None,
            }
        });
        let Some(asked) = asked.reduce(|a, b| [a[0].max(b[0]), a[1].max(b[1])]) else { return };
        for (field, used, asked) in
            [(EACH, most.min(limits.max_clusters.into()), asked[0]), (TOTAL, total, asked[1])]
        {
            if used > asked.into() && self.knows_buffers() {
                self.flag(
                    Rule::ReferenceLimits,
                    field,
                    asked,
                    format!("at least the {used} that the records have"),
                )
                .about(format!("the highest {field} of any size query"))
                .warning_if(true);
            }
        }
    }
}
