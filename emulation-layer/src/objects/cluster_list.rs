//! The CLAS of one BLAS, end to end in one allocation.

use xxhash_rust::xxh3::xxh3_128;

use super::object::Object;
use super::stored_cluster::StoredCluster;

#[derive(Clone, Default)]
pub struct ClusterList {
    bytes: Vec<u8>,
    starts: Vec<usize>,
    checksums: Vec<u64>,
}

impl ClusterList {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
        self.checksums.clear();
    }

    pub fn push(&mut self, cluster: &Object<&[u8]>) {
        self.starts.push(self.bytes.len());
        self.bytes.extend(cluster.bytes());
        self.checksums.push(cluster.checksum());
    }

    /// Equal for lists with equal contents.
    pub fn hash(&self) -> u128 {
        xxh3_128(bytemuck::cast_slice(&self.checksums))
    }

    pub fn iter(&self) -> impl Iterator<Item = StoredCluster<'_>> {
        self.starts.iter().map(|&start| StoredCluster::new(&self.bytes[start..]))
    }
}
