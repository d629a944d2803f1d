//! Guesses how much of the ring a command will need. Only the GPU knows, and only when it runs the command.

use cluster::Operation;
use foldhash::HashMap;

/// The blocks of recent commands, by operation and by the order of magnitude of their declared count.
#[derive(Default)]
pub struct BlockSizes {
    bytes_per_declared_record: HashMap<(Operation, Option<u32>), f64>,
}

/// A large block is forgotten by this much with each smaller one.
const DECAY: f64 = 15.0 / 16.0;

fn keys(operation: Operation, max_count: u32) -> [(Operation, Option<u32>); 2] {
    [(operation, Some(max_count.max(1).ilog2())), (operation, None)]
}

impl BlockSizes {
    pub fn note(&mut self, operation: Operation, max_count: u32, bytes: u64) {
        let seen = bytes as f64 / f64::from(max_count.max(1));
        for key in keys(operation, max_count) {
            let recent = self.bytes_per_declared_record.entry(key).or_default();
            *recent = seen.max(*recent * DECAY);
        }
    }

    /// Before the first command of an operation, a record is taken to be a full cluster.
    pub fn expected(&self, operation: Operation, max_count: u32) -> u64 {
        const FULL_CLUSTER_BYTES: f64 = 4096.0;
        let keys = keys(operation, max_count);
        let recent = keys.iter().find_map(|key| self.bytes_per_declared_record.get(key));
        (recent.unwrap_or(&FULL_CLUSTER_BYTES) * f64::from(max_count)) as u64
    }
}
