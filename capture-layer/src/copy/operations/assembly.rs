//! Puts the records of a command of the scene together, from what the host knew and what the passes copied.

use cluster::scene::{INSTANCE_SIZE, MeshInput, push_piece};
use cluster::{Address, Arrays, Batch, Input, Record, Source};
use serde::{Deserialize, Serialize};

use super::mesh_contents::{GeometrySpans, mesh_contents};
pub use super::spans::Copied;

/// A record of the command, as far as the host knows it.
#[derive(Serialize, Deserialize)]
pub struct HostRecord {
    pub record: Vec<u8>,
    pub structs: Vec<u8>,
    pub destination: Address,
}

impl HostRecord {
    pub(super) fn mesh_inputs(&self, input: &Input) -> Vec<MeshInput> {
        let mut arrays = Arrays::default();
        arrays[Source::Structs] = &self.structs[..];
        Record { input, bytes: &self.record, arrays }.declared_mesh_inputs()
    }
}

/// What the passes copied for a command.
#[derive(Serialize, Deserialize)]
pub enum Contents {
    Nothing,
    /// The instances of a TLAS, or the pointers to them.
    Instances {
        has_pointers: bool,
    },
    /// The description of each micromap, and its bits.
    Micromaps,
    /// The spans of each geometry of each record.
    Meshes(Vec<GeometrySpans>),
}

impl Contents {
    pub fn can_name_objects(&self) -> bool {
        match self {
            Self::Nothing | Self::Instances { .. } => true,
            Self::Micromaps | Self::Meshes(_) => false,
        }
    }
}

/// All that the writer process needs of a plan.
#[derive(Serialize, Deserialize)]
pub struct Assembly {
    pub records: Vec<HostRecord>,
    pub contents: Contents,
}

impl Assembly {
    pub fn batch(&self, input: &Input, copied: &[Copied<'_>]) -> Batch {
        let mut batch = Batch::default();
        let mut first_geometry = 0;
        for host_record in &self.records {
            let contents = match &self.contents {
                Contents::Nothing => Vec::new(),
                Contents::Instances { has_pointers } => instances(copied, *has_pointers),
                Contents::Micromaps => micromaps(copied),
                Contents::Meshes(geometries) => {
                    let meshes = host_record.mesh_inputs(input);
                    let own = geometries.get(first_geometry..).unwrap_or_default();
                    first_geometry += meshes.len();
                    mesh_contents(&meshes, own, copied)
                }
            };
            let mut arrays = Arrays::default();
            arrays[Source::Structs] = &host_record.structs[..];
            arrays[Source::Contents] = &contents[..];
            batch.push(&host_record.record, arrays);
        }
        batch
    }
}

/// Appends one piece, made of these parts, to a record's contents.
fn push_parts<'a>(contents: &mut Vec<u8>, parts: impl Iterator<Item = &'a [u8]>) {
    push_piece(contents, &parts.collect::<Vec<_>>().concat());
}

fn instances(copied: &[Copied<'_>], has_pointers: bool) -> Vec<u8> {
    let mut contents = Vec::new();
    if has_pointers {
        let instances = copied.iter().map(|it| it.array);
        push_parts(&mut contents, instances.take_while(|it| it.len() == INSTANCE_SIZE));
    }
    if has_pointers || !copied.is_empty() {
        push_parts(&mut contents, copied.iter().map(|it| it.record));
    }
    contents
}

fn micromaps(copied: &[Copied<'_>]) -> Vec<u8> {
    let mut contents = Vec::new();
    push_parts(&mut contents, copied.iter().map(|it| it.record));
    for micromap in copied {
        push_piece(&mut contents, micromap.array);
    }
    contents
}
