//! Makes the object that one record describes, or gets it wrong as the settings ask.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use cluster::records::{BottomLevelInfo, InstantiateInfo, TriangleInfo};
use cluster::{Address, Arrays, ObjectKind, Operation, Problem, Record, Source, Template};

use crate::fault::Cause;
use crate::memory::Memory;
use crate::objects::Object;
use crate::settings::{Driver, FAIL_ABOVE_REFERENCES, FAIL_ON_CLUSTER, Failure};

pub struct Made {
    pub object: Object,
    /// A failure that was planted on this record, and lets the command go on.
    pub failure: Option<Failure>,
}

pub struct Maker<'a> {
    pub memory: Memory<'a>,
    driver: &'a Driver,
    templates: HashMap<Address, Template>,
}

impl<'a> Maker<'a> {
    pub fn new(memory: Memory<'a>, driver: &'a Driver) -> Self {
        Self { memory, driver, templates: HashMap::new() }
    }

    pub fn size_only(&mut self, record: Record<'_>) -> Result<u64, Cause> {
        let profile = &self.driver.profile;
        Ok(match (record.input.operation, record.source_object()) {
            (Operation::Instantiate, Some((address, _))) => {
                let template = load_template(&mut self.templates, &mut self.memory, address)?;
                let (triangles, vertices) = (template.corners.len(), template.vertex_indices.len());
                profile.size_of_triangles(ObjectKind::Cluster, triangles as u64, vertices as u64)
            }
            (operation, Some((address, kind))) => {
                let size = Object::load(&mut self.memory, address, kind)?.size();
                if operation == Operation::Move { size } else { 0 }
            }
            (Operation::BuildBottomLevel, _) => profile
                .size_of_bottom_level(record.info::<BottomLevelInfo>().reference_count.into()),
            _ => {
                let info: TriangleInfo = record.info();
                let kind = record.input.object_kind().unwrap_or(ObjectKind::Cluster);
                profile.size_of_triangles(
                    kind,
                    info.triangle_count.into(),
                    info.vertex_count.into(),
                )
            }
        })
    }

    pub fn make(&mut self, record: Record<'_>) -> Result<Made, Cause> {
        let (operation, driver) = (record.input.operation, self.driver);
        let sound = |object| Made { object, failure: None };
        let instantiated = match (operation, record.source_object()) {
            (Operation::Instantiate, Some((address, _))) => {
                Some(load_template(&mut self.templates, &mut self.memory, address)?)
            }
            (_, Some((address, kind))) => {
                return Object::load(&mut self.memory, address, kind).map(sound);
            }
            _ => None,
        };
        if let Some(array) = record.micromap_array().filter(|_| driver.has_micromaps) {
            Object::load(&mut self.memory, array, ObjectKind::Micromaps)?;
        }
        let arrays = gather(&mut self.memory, record, instantiated)?;
        let record = Record { arrays: borrow(&arrays), ..record };
        let (mut template, id, declared_vertices) = match instantiated {
            _ if operation == Operation::BuildBottomLevel => return self.make_bottom_level(record),
            Some(template) => {
                (template.clone(), template.instance_id(&record.info::<InstantiateInfo>()), 0)
            }
            None => {
                let info: TriangleInfo = record.info();
                (Template::decode(&record)?, info.cluster_id, info.vertex_count)
            }
        };
        if operation == Operation::BuildTemplate {
            return Ok(sound(Object::of_template(&driver.profile, &template, declared_vertices)));
        }

        let failure = planted(driver, FAIL_ON_CLUSTER.key, driver.fails_on_cluster == Some(id))?;
        if failure == Some(Failure::SkipTruncation) {
            template.truncate_bits = 0;
        }
        let mut cluster = match operation {
            Operation::Instantiate => template.instantiate(&record)?,
            _ => template.with_positions(&record)?,
        };
        match (failure, cluster.corners.last_mut()) {
            (Some(Failure::Drop), Some(last)) => *last = [last[0]; 3],
            (Some(Failure::Shift), Some(last)) => {
                let [moved, towards, _] = last.map(|corner| cluster.positions[usize::from(corner)]);
                cluster.positions[usize::from(last[0])] =
                    [0, 1, 2].map(|axis| moved[axis] + (towards[axis] - moved[axis]) / 16.0);
            }
            _ => {}
        }
        Ok(Made {
            object: Object::of_cluster(&driver.profile, &cluster, declared_vertices),
            failure,
        })
    }

    fn make_bottom_level(&mut self, record: Record<'_>) -> Result<Made, Cause> {
        let info: BottomLevelInfo = record.info();
        let too_many =
            self.driver.fails_above_references.is_some_and(|limit| info.reference_count > limit);
        let failure = planted(self.driver, FAIL_ABOVE_REFERENCES.key, too_many)?;
        let mut references: Vec<_> = record.references().collect();
        if references.len() < info.reference_count as usize {
            return Err(Problem::Null { field: Source::References.name() }.into());
        }
        for address in references.iter().filter_map(|address| address.non_null()) {
            Object::load(&mut self.memory, address, ObjectKind::Cluster)?;
        }
        if let (Some(Failure::Drop), Some(last)) = (failure, references.last_mut()) {
            *last = Address::NULL;
        }
        Ok(Made { object: Object::of_bottom_level(&self.driver.profile, &references), failure })
    }
}

/// The failure for a record on which `setting` fires, unless it is one that stops the GPU.
fn planted(driver: &Driver, setting: &'static str, fires: bool) -> Result<Option<Failure>, Cause> {
    match fires.then_some(driver.failure) {
        Some(failure @ (Failure::Lose | Failure::Hang)) => Err(Cause::Planted { setting, failure }),
        Some(Failure::Crash) => std::process::abort(),
        failure => Ok(failure),
    }
}

fn load_template<'t>(
    known: &'t mut HashMap<Address, Template>,
    memory: &mut Memory<'_>,
    address: Address,
) -> Result<&'t Template, Cause> {
    Ok(match known.entry(address) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            entry.insert(Object::load(memory, address, ObjectKind::Template)?.template())
        }
    })
}

fn borrow(arrays: &Arrays<Vec<u8>>) -> Arrays<&[u8]> {
    Arrays(arrays.0.each_ref().map(Vec::as_slice))
}

/// Reads everything that a build of this record reads.
fn gather(
    memory: &mut Memory<'_>,
    record: Record<'_>,
    template: Option<&Template>,
) -> Result<Arrays<Vec<u8>>, Cause> {
    let has_micromaps = record.micromap_array().is_some();
    let mut arrays = Arrays::<Vec<u8>>::default();
    for source in
        Source::ALL.into_iter().filter(|&source| has_micromaps || source != Source::MicromapIndices)
    {
        if let Some(array) =
            (Record { arrays: borrow(&arrays), ..record }).array(source, template)?
        {
            arrays[source] = memory.gather(&array)?;
            array.check_whole(source.name(), &arrays[source])?;
        }
    }
    Ok(arrays)
}
