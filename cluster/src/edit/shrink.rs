//! Commands with some of their records, references or triangles left out.

use crate::decode::Template;
use crate::identities::Address;
use crate::operations::{Content, INSTANCE_SIZE};
use crate::record::{EditedRecord, Record, Source, distinct, integers, push_piece};
use crate::trace::{Batch, Command};
use crate::vk::layout::Struct;
use crate::vk::records::BottomLevelInfo;
use crate::vk::scene_structs::{InstancesInfo, RangeInfo};

/// Arrays that lose elements go here, since records that shared them no longer agree on them.
const SPARE_MEMORY: Address = Address(0x7d00_0000_0000_0000);
const SPARE_STEP: u64 = 1 << 26;

/// The chunks of `size` bytes that `kept` has a yes for.
fn filtered(bytes: &[u8], size: usize, kept: &[bool]) -> Vec<u8> {
    let chunks = bytes.chunks_exact(size.max(1)).zip(kept).filter(|(_, kept)| **kept);
    chunks.flat_map(|(chunk, _)| chunk).copied().collect()
}

fn count(kept: &[bool]) -> u32 {
    kept.iter().filter(|kept| **kept).count() as u32
}

/// The vertices that are left when the different indices go from `before` to `after`.
fn remaining_vertices(record: &Record<'_>, before: &[u32], after: &[u32]) -> Vec<u8> {
    let size = record.input.vertex_format().map_or(0, |format| format.position_size() as usize);
    let kept: Vec<_> = before.iter().map(|index| after.binary_search(index).is_ok()).collect();
    filtered(record.arrays[Source::Vertices], size, &kept)
}

impl Command {
    /// The records at these positions, which ascend, under their old numbers.
    pub fn select(&self, positions: &[usize]) -> Self {
        fn each<T: Copy>(values: &[T], positions: &[usize]) -> Vec<T> {
            positions.iter().map_while(|&position| values.get(position).copied()).collect()
        }
        let mut batch = Batch::default();
        for record in positions.iter().map(|&position| self.record(position)) {
            batch.push(record.bytes, record.arrays);
        }
        let unknown = positions.iter().filter(|&&position| self.template_was_unknown(position));
        Self {
            header: self.header.clone(),
            batch,
            addresses: each(&self.addresses, positions),
            sizes: each(&self.sizes, positions),
            unknown_templates: unknown.map(|&position| self.record_index(position)).collect(),
            kept: positions.iter().map(|&position| self.record_index(position)).collect(),
        }
    }

    /// Replaces the records that `edit` gives something for.
    fn edit(&mut self, mut edit: impl for<'a> FnMut(&Record<'a>) -> Option<EditedRecord<'a>>) {
        let mut batch = Batch::default();
        for position in 0..self.len() {
            let record = self.record(position);
            match edit(&record) {
                Some(edited) => batch.push(&edited.bytes, edited.borrowed_arrays()),
                None => batch.push(record.bytes, record.arrays),
            }
        }
        self.batch = batch;
    }

    /// Asks `keep` about each reference of a BLAS and each instance of a TLAS, in order. An array that
    /// could not be read whole stays as it is, since that may be the fault.
    pub fn retain_references(&mut self, mut keep: impl FnMut() -> bool) {
        match self.header.parameters.input.content() {
            Content::ClusterReferences => self.edit(|record| fewer_clusters(record, &mut keep)),
            Content::Instances => self.edit(|record| fewer_instances(record, &mut keep)),
            Content::Cluster
            | Content::Template
            | Content::Instantiation
            | Content::Meshes(_)
            | Content::Micromaps
            | Content::Duplicate
            | Content::Nothing => {}
        }
    }

    /// Asks `keep` about each triangle of the CLAS and templates that have several, in order. Each keeps
    /// at least its first. `spares_used` counts through a whole trace.
    pub fn retain_triangles(&mut self, spares_used: &mut u64, mut keep: impl FnMut() -> bool) {
        if matches!(self.header.parameters.input.content(), Content::Cluster | Content::Template) {
            self.edit(|record| fewer_triangles(record, spares_used, &mut keep));
        }
    }

    /// Leaves out the vertices of instantiations that their templates no longer read. `templates` gives
    /// the one at an address as it was and as it is.
    pub fn follow_templates<'a>(
        &mut self,
        templates: impl Fn(Address) -> Option<[&'a Template; 2]>,
    ) {
        if !matches!(self.header.parameters.input.content(), Content::Instantiation) {
            return;
        }
        self.edit(|record| {
            let [before, after] = templates(record.instantiate_info()?.template)?;
            let mut edited = EditedRecord::of(record);
            edited.arrays[Source::Vertices] =
                remaining_vertices(record, &before.vertex_indices, &after.vertex_indices).into();
            Some(edited)
        });
    }
}

fn fewer_clusters<'a>(
    record: &Record<'a>,
    mut keep: impl FnMut() -> bool,
) -> Option<EditedRecord<'a>> {
    record.check_array(Source::References, None).ok()?;
    let kept: Vec<_> = record.references().map(|_| keep()).collect();
    if !kept.contains(&false) {
        return None;
    }
    let mut edited = EditedRecord::of(record);
    edited.change(|info: &mut BottomLevelInfo| info.reference_count = count(&kept));
    edited.arrays[Source::References] =
        filtered(record.arrays[Source::References], size_of::<Address>(), &kept).into();
    Some(edited)
}

fn fewer_instances<'a>(
    record: &Record<'a>,
    mut keep: impl FnMut() -> bool,
) -> Option<EditedRecord<'a>> {
    record.check_instances().ok()?;
    let (_, range) = record.instances_info()?;
    let kept: Vec<_> = record.instances().map(|_| keep()).collect();
    let mut edited = EditedRecord::of(record);
    let structs = edited.arrays[Source::Structs].to_mut();
    RangeInfo { count: count(&kept), ..range }.write(&mut structs[InstancesInfo::LAYOUT.size..]);

    let mut next_piece = record.pieces();
    let mut contents = Vec::new();
    for element_size in [INSTANCE_SIZE, size_of::<Address>()] {
        push_piece(&mut contents, &filtered(next_piece(), element_size, &kept));
    }
    edited.arrays[Source::Contents] = contents.into();
    Some(edited)
}

fn fewer_triangles<'a>(
    record: &Record<'a>,
    spares_used: &mut u64,
    mut keep: impl FnMut() -> bool,
) -> Option<EditedRecord<'a>> {
    let mut info = record.triangle_info()?;
    let is_whole = Source::ALL.iter().all(|&it| record.check_array(it, None).is_ok());
    let template = Template::decode(record).ok().filter(|it| is_whole && it.corners.len() > 1)?;
    let mut kept: Vec<_> = template.corners.iter().map(|_| keep()).collect();
    kept[0] |= count(&kept) == 0;
    if !kept.contains(&false) {
        return None;
    }

    let mut edited = EditedRecord::of(record);
    let is_prefix = kept.is_sorted_by(|a, b| a >= b);
    let per_triangle_arrays = [
        (Source::Indices, 3 * info.index_type, &mut info.index_buffer),
        (Source::GeometryWords, 4, &mut info.geometry_buffer),
        (Source::MicromapIndices, info.micromap_index_type, &mut info.micromap_index_buffer),
    ];
    for (source, size, address) in per_triangle_arrays {
        edited.arrays[source] = filtered(record.arrays[source], size as usize, &kept).into();
        if !is_prefix && !address.is_null() {
            *address = SPARE_MEMORY.offset(*spares_used * SPARE_STEP + address.0 % 256);
            *spares_used += 1;
        }
    }
    let indices: Vec<_> = integers(&edited.arrays[Source::Indices], info.index_type).collect();
    let before = &template.vertex_indices;
    let after = distinct(&indices);
    edited.arrays[Source::Vertices] = remaining_vertices(record, before, &after).into();
    info.triangle_count = count(&kept);
    // A count that was wrong stays as wrong.
    info.vertex_count = info.vertex_count.saturating_sub((before.len() - after.len()) as u32);
    info.write(&mut edited.bytes);
    Some(edited)
}
