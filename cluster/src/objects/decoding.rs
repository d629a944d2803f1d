//! Decoding a record together with the objects that it names.

use super::{History, Object};
use crate::decode::{Cluster, Mesh, Micromaps, Template};
use crate::identities::{Address, ObjectId};
use crate::operations::Content;
use crate::record::{Problem, Source};
use crate::trace::Command;
use crate::vk::records::{BottomLevelInfo, InstantiateInfo};
use crate::vk::{Mode, ObjectKind};

/// What a record does, in terms of objects instead of addresses.
#[derive(Clone, Debug, PartialEq)]
pub enum Decoded {
    Cluster(Cluster),
    Template(Template),
    /// The CLAS of a BLAS, without its null references.
    BottomLevel(Vec<ObjectId>),
    /// Moved or copied.
    Moved(ObjectId),
    /// The geometries of an ordinary BLAS.
    Meshes(Vec<Mesh>),
    /// The BLAS of each instance that is active.
    TopLevel(Vec<Option<ObjectId>>),
    Micromaps(Micromaps),
    /// The record makes nothing: it asks for sizes or indices, or traces rays.
    Query,
}

/// `source` is what the instantiation at this position names.
fn template_of<'a, T>(
    source: Option<&'a Object<T>>,
    command: &Command,
    position: usize,
) -> Result<&'a Template, Problem> {
    let template = source.and_then(|object| object.template.as_deref());
    let template = template.ok_or_else(|| Problem::InvalidObject {
        expected: ObjectKind::Template,
        address: command.record(position).info::<InstantiateInfo>().template,
    })?;
    if command.template_was_unknown(position) {
        return Err(Problem::VerticesNotCaptured);
    }
    Ok(template)
}

impl<T> History<T> {
    /// Decodes a record of the command that comes next, before that command is applied.
    pub fn decode(&self, command: &Command, position: usize) -> Result<Decoded, Problem> {
        let record = command.record(position);
        let source = self.source(command, position).transpose()?;
        if record.input.mode == Mode::ComputeSizes {
            return Ok(Decoded::Query);
        }
        match record.input.content() {
            Content::Cluster => Cluster::decode(&record).map(Decoded::Cluster),
            Content::Template => Template::decode(&record).map(Decoded::Template),
            Content::Instantiation => {
                template_of(source, command, position)?.instantiate(&record).map(Decoded::Cluster)
            }
            Content::ClusterReferences => {
                let clusters = self.clusters(command, position)?;
                Ok(Decoded::BottomLevel(clusters.iter().map(|object| object.id).collect()))
            }
            Content::Meshes(_) => record.meshes().map(Decoded::Meshes),
            Content::Instances => self.decode_top_level(command, position),
            Content::Micromaps => record.micromaps().map(Decoded::Micromaps),
            Content::Duplicate => {
                Ok(source.map_or(Decoded::Query, |object| Decoded::Moved(object.id)))
            }
            Content::Nothing => Ok(Decoded::Query),
        }
    }

    /// The template of a record that instantiates one. This fails as [`decode`](Self::decode) would, and is
    /// quicker, since it converts no vertices.
    pub fn instantiated(&self, command: &Command, position: usize) -> Result<&Template, Problem> {
        let template = template_of(self.source(command, position).transpose()?, command, position)?;
        template.vertex_array(&command.record(position))?;
        Ok(template)
    }

    fn decode_top_level(&self, command: &Command, position: usize) -> Result<Decoded, Problem> {
        command.record(position).check_instances()?;
        let mut bottom_levels = Vec::new();
        for (index, found) in self.bottom_levels(command, position).enumerate() {
            let object = found.transpose().map_err(|problem| problem.within("instance", index))?;
            bottom_levels.push(object.map(|object| object.id));
        }
        Ok(Decoded::TopLevel(bottom_levels))
    }

    /// The CLAS that a BLAS record names, without its null references.
    pub fn clusters(&self, command: &Command, position: usize) -> Result<Vec<&Object<T>>, Problem> {
        let record = command.record(position);
        let info: BottomLevelInfo = record.info();
        if info.reference_count > 0 && info.references.is_null() {
            return Err(Problem::Null { field: Source::References.name() });
        }
        record.check_array(Source::References, None)?;
        let resolve = |address| self.resolve(command.header.device, address, ObjectKind::Cluster);
        record.references().filter_map(Address::non_null).map(resolve).collect()
    }

    /// The BLAS that each instance of a TLAS record names. An inactive one names none.
    pub fn bottom_levels(
        &self,
        command: &Command,
        position: usize,
    ) -> impl Iterator<Item = Option<Result<&Object<T>, Problem>>> {
        let resolve =
            move |address| self.resolve(command.header.device, address, ObjectKind::BottomLevel);
        command
            .record(position)
            .instances()
            .map(move |it| it.info().reference.non_null().map(resolve))
    }

    /// The micromaps that a CLAS or template record names, if the trace has them.
    pub fn micromaps(&self, command: &Command, position: usize) -> Option<&Object<T>> {
        let address = command.record(position).micromap_array()?;
        self.resolve(command.header.device, address, ObjectKind::Micromaps).ok()
    }
}
