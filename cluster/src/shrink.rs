//! Commands with some of their records, references or triangles left out.

use crate::batch::distinct;
use crate::layout::Struct;
use crate::records::{BottomLevelInfo, InstantiateInfo, TriangleInfo};
use crate::scene::structs::{InstancesInfo, RangeInfo};
use crate::scene::{INSTANCE_SIZE, push_piece};
use crate::{Address, Arrays, Batch, Command, Operation, Record, Source, Template};

/// Arrays that lose elements go here, since records that shared them no longer agree on them.
const SPARE_MEMORY: Address = Address(0x7d00_0000_0000_0000);
const SPARE_STEP: u64 = 1 << 26;

type Owned = (Vec<u8>, Arrays<Vec<u8>>);

fn owned(record: &Record<'_>) -> Owned {
    (record.bytes.to_vec(), Arrays(record.arrays.0.map(<[u8]>::to_vec)))
}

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
    fn edit(&mut self, mut edit: impl FnMut(Record<'_>) -> Option<Owned>) {
        let mut batch = Batch::default();
        for position in 0..self.len() {
            let record = self.record(position);
            match edit(record) {
                Some((bytes, arrays)) => {
                    batch.push(&bytes, Arrays(arrays.0.each_ref().map(Vec::as_slice)))
                }
                None => batch.push(record.bytes, record.arrays),
            }
        }
        self.batch = batch;
    }

    /// Asks `keep` about each reference of a BLAS and each instance of a TLAS, in order. An array that
    /// could not be read whole stays as it is, since that may be the fault.
    pub fn retain_references(&mut self, mut keep: impl FnMut() -> bool) {
        self.edit(|record| match record.input.operation {
            Operation::BuildBottomLevel => {
                record.check_array(Source::References, None).ok()?;
                let kept: Vec<_> = record.references().map(|_| keep()).collect();
                let (mut bytes, mut arrays) = kept.contains(&false).then(|| owned(&record))?;
                BottomLevelInfo { reference_count: count(&kept), ..record.info() }
                    .write(&mut bytes);
                arrays[Source::References] = filtered(&arrays[Source::References], 8, &kept);
                Some((bytes, arrays))
            }
            Operation::BuildTopLevel => {
                let (_, range) =
                    record.instances_info().filter(|_| record.check_instances().is_ok())?;
                let kept: Vec<_> = record.instances().map(|_| keep()).collect();
                let ((bytes, mut arrays), mut piece) = (owned(&record), record.pieces());
                RangeInfo { count: count(&kept), ..range }
                    .write(&mut arrays[Source::Structs][InstancesInfo::LAYOUT.size..]);
                arrays[Source::Contents].clear();
                for size in [INSTANCE_SIZE, 8] {
                    push_piece(&mut arrays[Source::Contents], &filtered(piece(), size, &kept));
                }
                Some((bytes, arrays))
            }
            _ => None,
        });
    }

    /// Asks `keep` about each triangle of the CLAS and templates that have several, in order. Each keeps
    /// at least its first. `spares_used` counts through a whole trace.
    pub fn retain_triangles(&mut self, spares_used: &mut u64, mut keep: impl FnMut() -> bool) {
        if !matches!(
            self.header.parameters.input.operation,
            Operation::BuildCluster | Operation::BuildTemplate
        ) {
            return;
        }
        self.edit(|record| {
            let mut info: TriangleInfo = record.info();
            let is_whole = Source::ALL.iter().all(|&it| record.check_array(it, None).is_ok());
            let template =
                Template::decode(&record).ok().filter(|it| is_whole && it.corners.len() > 1)?;
            let mut kept: Vec<_> = template.corners.iter().map(|_| keep()).collect();
            kept[0] |= count(&kept) == 0;
            let (mut bytes, mut arrays) = kept.contains(&false).then(|| owned(&record))?;

            let is_prefix = kept.is_sorted_by(|a, b| a >= b);
            let columns = [
                (Source::Indices, 3 * info.index_type, &mut info.index_buffer),
                (Source::GeometryWords, 4, &mut info.geometry_buffer),
                (
                    Source::MicromapIndices,
                    info.micromap_index_type,
                    &mut info.micromap_index_buffer,
                ),
            ];
            for (source, size, address) in columns {
                arrays[source] = filtered(&arrays[source], size as usize, &kept);
                if !is_prefix && !address.is_null() {
                    *address = SPARE_MEMORY.offset(*spares_used * SPARE_STEP + address.0 % 256);
                    *spares_used += 1;
                }
            }
            let indices: Vec<_> =
                crate::batch::integers(&arrays[Source::Indices], info.index_type).collect();
            let (before, after) = (&template.vertex_indices, distinct(&indices));
            arrays[Source::Vertices] = remaining_vertices(&record, before, &after);
            info.triangle_count = count(&kept);
            // A count that was wrong stays as wrong.
            info.vertex_count =
                info.vertex_count.saturating_sub((before.len() - after.len()) as u32);
            info.write(&mut bytes);
            Some((bytes, arrays))
        });
    }

    /// Leaves out the vertices of instantiations that their templates no longer read. `templates` gives
    /// the one at an address as it was and as it is.
    pub fn follow_templates<'a>(
        &mut self,
        templates: impl Fn(Address) -> Option<[&'a Template; 2]>,
    ) {
        if self.header.parameters.input.operation != Operation::Instantiate {
            return;
        }
        self.edit(|record| {
            let [before, after] = templates(record.info::<InstantiateInfo>().template)?;
            let (bytes, mut arrays) = owned(&record);
            arrays[Source::Vertices] =
                remaining_vertices(&record, &before.vertex_indices, &after.vertex_indices);
            Some((bytes, arrays))
        });
    }
}
