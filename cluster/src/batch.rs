//! The records of one command together with the data that they point at.

use std::sync::Arc;

use crate::layout::Struct;
use crate::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use crate::{
    Address, Arrays, Input, ObjectKind, Operation, Problem, Selection, Source, Strided, Template,
};

/// One array of every record of a command, end to end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Column {
    /// Where each record's bytes end. Records past the end of this list have none.
    ends: Vec<usize>,
    bytes: Vec<u8>,
}

impl Column {
    /// Fails unless the lengths add up to the bytes.
    pub fn new(lengths: impl Iterator<Item = u32>, bytes: Vec<u8>) -> Option<Self> {
        let mut total = 0;
        let ends = lengths.map(|length| {
            total += length as usize;
            total
        });
        let mut ends: Vec<_> = ends.collect();
        // Equal columns have equal lists.
        let listed = ends.iter().position(|&end| end == total).filter(|_| total > 0);
        ends.truncate(listed.map_or(0, |last| last + 1));
        (total == bytes.len()).then_some(Self { ends, bytes })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[u8] {
        let Some(&end) = self.ends.get(position) else { return &[] };
        &self.bytes[position.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    fn push(&mut self, position: usize, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.ends.resize(position, self.bytes.len());
            self.bytes.extend_from_slice(bytes);
            self.ends.push(self.bytes.len());
        }
    }
}

/// A command's records and their data, stored by column because like data compresses best together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    /// The records verbatim, tightly packed.
    pub records: Vec<u8>,
    pub columns: Arrays<Column>,
}

impl Batch {
    pub fn push(&mut self, record: &[u8], arrays: Arrays<&[u8]>) {
        let position = self.records.len() / record.len();
        self.records.extend_from_slice(record);
        for source in Source::ALL {
            self.columns[source].push(position, arrays[source]);
        }
    }

    /// The size of the records and of the data behind them.
    pub fn byte_count(&self) -> u64 {
        (self.records.len() + self.columns.0.iter().map(|it| it.bytes.len()).sum::<usize>()) as u64
    }

    pub fn len(&self, input: &Input) -> usize {
        self.records.len() / input.operation.record_layout().size
    }

    /// Panics if there is no such record.
    pub fn get<'a>(&'a self, input: &'a Input, position: usize) -> Record<'a> {
        let size = input.operation.record_layout().size;
        Record {
            input,
            bytes: &self.records[position * size..][..size],
            arrays: Arrays(std::array::from_fn(|source| self.columns.0[source].get(position))),
        }
    }
}

/// One record and the data behind its addresses.
///
/// Each array holds the elements that [`Record::array`] names, packed. One that is shorter stops
/// before the first element that lay outside every live buffer.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    pub input: &'a Input,
    pub bytes: &'a [u8],
    pub arrays: Arrays<&'a [u8]>,
}

impl<'a> Record<'a> {
    /// The record as the struct that its operation uses.
    pub fn info<T: Struct>(&self) -> T {
        T::read(self.bytes)
    }

    /// Where the build reads one array, or `None` if it does not. An instantiation's vertices are
    /// found through its `template`, and those of other records through their indices.
    pub fn array(
        &self,
        source: Source,
        template: Option<&Template>,
    ) -> Result<Option<Strided>, Problem> {
        let array = match (self.input.operation, source) {
            (Operation::BuildTemplate, Source::Bounds) => {
                Some(Strided::first(self.info::<TemplateInfo>().bounds_limit, 0, 24, 1))
            }
            (Operation::BuildCluster | Operation::BuildTemplate, _) => {
                self.triangle_array(source)?
            }
            (Operation::Instantiate, Source::Vertices) => {
                let info: InstantiateInfo = self.info();
                let indices = || template.map(|known| known.vertex_indices.clone());
                self.vertices(info.vertex_buffer, info.vertex_stride as u32, indices)?
            }
            (Operation::BuildBottomLevel, Source::References) => {
                let info: BottomLevelInfo = self.info();
                Some(Strided::first(
                    info.references,
                    info.reference_stride,
                    8,
                    info.reference_count,
                ))
            }
            _ => None,
        };
        Ok(array.filter(|array| !array.base.is_null()))
    }

    fn triangle_array(&self, source: Source) -> Result<Option<Strided>, Problem> {
        let info: TriangleInfo = self.info();
        let indices = |base: Address, stride, field, value, count| match value {
            _ if base.is_null() => Ok(None),
            1 | 2 | 4 => Ok(Some(Strided::first(base, stride, value, count))),
            _ => Err(Problem::IndexType { field, value }),
        };
        let triangles = info.triangle_count;
        match source {
            Source::Indices => indices(
                info.index_buffer,
                info.index_stride,
                "indexType",
                info.index_type,
                3 * triangles,
            ),
            Source::Vertices => self.vertices(info.vertex_buffer, info.vertex_stride, || {
                Some(distinct(&self.indices()).into())
            }),
            Source::GeometryWords => {
                Ok(Some(Strided::first(info.geometry_buffer, info.geometry_stride, 4, triangles)))
            }
            Source::MicromapIndices => indices(
                info.micromap_index_buffer,
                info.micromap_index_stride,
                "opacityMicromapIndexType",
                info.micromap_index_type,
                triangles,
            ),
            _ => Ok(None),
        }
    }

    fn vertices(
        &self,
        base: Address,
        stride: u32,
        indices: impl FnOnce() -> Option<Arc<[u32]>>,
    ) -> Result<Option<Strided>, Problem> {
        let Some(indices) = base.non_null().and_then(|_| indices()) else { return Ok(None) };
        let format = self.input.vertex_format()?;
        Ok(Some(Strided {
            base,
            stride: if stride == 0 { format.size() } else { stride },
            element_size: format.position_size(),
            selection: Selection::Listed(indices),
        }))
    }

    /// Fails if the record names elements of an array that could not be read.
    pub fn check_array(&self, source: Source, template: Option<&Template>) -> Result<(), Problem> {
        match self.array(source, template)? {
            Some(array) => array.check_whole(source.name(), self.arrays[source]),
            None => Ok(()),
        }
    }

    /// Where the vertex with index 0 is, for a record that has vertices.
    pub fn vertex_buffer(&self) -> Option<Address> {
        match self.input.operation {
            Operation::BuildCluster | Operation::BuildTemplate => {
                self.info::<TriangleInfo>().vertex_buffer.non_null()
            }
            Operation::Instantiate => self.info::<InstantiateInfo>().vertex_buffer.non_null(),
            _ => None,
        }
    }

    /// The index values of a CLAS or template record, as far as they could be read.
    pub fn indices(&self) -> Vec<u32> {
        let info: TriangleInfo = self.info();
        let values = integers(self.arrays[Source::Indices], info.index_type);
        values.take(3 * info.triangle_count as usize).collect()
    }

    /// The micromap index of each triangle. The five special indices are negative.
    pub fn micromap_indices(&self) -> Vec<i64> {
        let size = self.info::<TriangleInfo>().micromap_index_type;
        let signed = |value: u32| match i64::from(value) - (1 << (8 * size)) {
            special @ -5.. => special,
            _ => value.into(),
        };
        integers(self.arrays[Source::MicromapIndices], size).map(signed).collect()
    }

    /// The opacity micromaps that a CLAS or template record names.
    pub fn micromap_array(&self) -> Option<Address> {
        let has_triangles =
            matches!(self.input.operation, Operation::BuildCluster | Operation::BuildTemplate);
        has_triangles.then(|| self.info::<TriangleInfo>().micromap_array)?.non_null()
    }

    /// A template's bounding box limit: minimum x, y, z, then maximum.
    pub fn bounds(&self) -> Option<[f32; 6]> {
        let words: &[[u8; 4]; 6] = self.arrays[Source::Bounds].as_chunks().0.first_chunk()?;
        Some(words.map(f32::from_le_bytes))
    }

    /// The CLAS addresses of a BLAS record, as far as they could be read. Null ones are included.
    pub fn references(&self) -> impl Iterator<Item = Address> + use<'a> {
        let addresses: &'a [u8] = self.arrays[Source::References];
        addresses.as_chunks().0.iter().map(|&bytes| Address(u64::from_le_bytes(bytes)))
    }

    /// The object that the record moves, instantiates or asks about. Other records have none.
    pub fn source_object(&self) -> Option<(Address, ObjectKind)> {
        Some(match self.input.operation {
            Operation::Move | Operation::Copy => {
                (self.info::<MoveInfo>().source, self.input.object_kind()?)
            }
            Operation::Instantiate => {
                (self.info::<InstantiateInfo>().template, ObjectKind::Template)
            }
            Operation::GetTemplateIndices => {
                (self.info::<TemplateIndicesInfo>().template, ObjectKind::Template)
            }
            _ => return None,
        })
    }

    /// Every address at which the record expects an object.
    pub fn named_objects(&self) -> impl Iterator<Item = (Address, ObjectKind)> + use<'a> {
        let clusters = self.references().map(|address| (address, ObjectKind::Cluster));
        let micromaps = self.micromap_array().map(|address| (address, ObjectKind::Micromaps));
        let bottom_levels =
            self.instances().map(|it| (it.info().reference, ObjectKind::BottomLevel));
        self.source_object().into_iter().chain(micromaps).chain(clusters).chain(bottom_levels)
    }
}

pub(crate) fn distinct(indices: &[u32]) -> Vec<u32> {
    let mut sorted = indices.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    sorted
}

/// Little-endian integers of 1, 2 or 4 bytes. Any other size gives none.
pub(crate) fn integers(bytes: &[u8], size: u32) -> impl Iterator<Item = u32> {
    let bytes = if matches!(size, 1 | 2 | 4) { bytes } else { &[] };
    let value = |chunk: &[u8]| chunk.iter().rfold(0, |high, &byte| high << 8 | u32::from(byte));
    bytes.chunks_exact(size.max(1) as usize).map(value)
}
