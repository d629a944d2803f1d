//! Reads the instances of a program's TLAS build, and finds or makes the proxy for each.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use cluster::{Address, ObjectKind, Problem};

use super::builder::{Target, TopLevelBuilder};
use super::proxy_blas::{Proxy, ProxyBuilder};
use super::structures::{Instance, RawInstance};
use crate::fault::{At, Cause, Fault};
use crate::hits::layout::CUSTOM_INDEX_MASK;
use crate::memory::access::Memory;
use crate::objects::{ClusterList, Object};

/// One entry of `vkCmdBuildAccelerationStructuresKHR` that builds a TLAS.
#[derive(Clone, Copy)]
pub struct TopLevelBuild {
    pub target: Target,
    pub instances: Address,
    pub array_of_pointers: bool,
    pub count: u32,
}

pub fn build(
    build: &TopLevelBuild,
    builder: &TopLevelBuilder<'_>,
    memory: Memory<'_>,
) -> Result<(), Fault> {
    let mut reader = Reader {
        builder,
        memory,
        proxies: builder.proxy_builder(),
        by_reference: HashMap::new(),
        added: HashMap::new(),
        clusters: ClusterList::default(),
    };
    let mut instances = Vec::new();
    for index in 0..build.count {
        let mut instance =
            reader.instance(build, index).at(|| format!("TLAS build, instance {index}"))?;
        if builder.driver.fails_on_instance == Some(index) {
            hide(&mut instance.raw);
        }
        instances.push(instance);
    }

    let place = || "TLAS build".to_owned();
    let Reader { mut memory, proxies, added, .. } = reader;
    proxies.build(memory.submitter()).at(place)?;
    // Another queue may share the proxies only now that they are built.
    let shared = added.iter().map(|(&contents, proxy)| (contents, Arc::downgrade(proxy)));
    builder.structures.lock().by_contents.extend(shared);
    builder.build(memory.submitter(), build.target, instances).at(place)
}

/// Clears the mask.
fn hide(instance: &mut RawInstance) {
    instance.custom_index_and_mask &= CUSTOM_INDEX_MASK;
}

struct Reader<'a> {
    builder: &'a TopLevelBuilder<'a>,
    memory: Memory<'a>,
    proxies: ProxyBuilder<'a>,
    by_reference: HashMap<Address, Option<Arc<Proxy>>>,
    /// The new proxies, by a hash of their contents.
    added: HashMap<u128, Arc<Proxy>>,
    /// Those of the latest BLAS.
    clusters: ClusterList,
}

impl Reader<'_> {
    fn instance(&mut self, build: &TopLevelBuild, index: u32) -> Result<Instance, Cause> {
        let element = |size: usize| build.instances.offset(size as u64 * u64::from(index));
        let mut base = build.instances;
        let mut address = element(size_of::<RawInstance>());
        if build.array_of_pointers {
            address =
                Address(self.memory.read_value("its pointer", base, element(size_of::<u64>()))?);
            base = address;
        }
        let mut raw: RawInstance = self.memory.read_value("the instance", base, address)?;
        let reference = Address(raw.reference);
        if reference.is_null() {
            // lavapipe 25.0 mishandles inactive instances, so they get an empty BLAS that no ray sees.
            raw.transform = std::array::from_fn(|cell| f32::from(cell % 5 == 0));
            hide(&mut raw);
        }
        let proxy = match self.by_reference.get(&reference) {
            Some(known) => known.clone(),
            None => self.proxy(reference)?,
        };
        self.by_reference.insert(reference, proxy.clone());
        Ok(Instance { raw, proxy })
    }

    /// `None` for an ordinary BLAS.
    fn proxy(&mut self, reference: Address) -> Result<Option<Arc<Proxy>>, Cause> {
        let structures = self.builder.structures;
        let load = |address| {
            Object::load(&mut self.memory, address, ObjectKind::BottomLevel)
                .map(|it| it.references())
        };
        let references = match reference.non_null().map(load) {
            None => Vec::new(),
            Some(Ok(references)) => references,
            Some(Err(Cause::Input(Problem::NoObject { .. })))
                if structures.lock().is_ordinary(reference) =>
            {
                return Ok(None);
            }
            Some(Err(cause)) => return Err(cause),
        };
        self.clusters.clear();
        for address in references.into_iter().filter_map(Address::non_null) {
            self.clusters.push(&Object::load(&mut self.memory, address, ObjectKind::Cluster)?);
        }
        let contents = self.clusters.hash();

        let limit = self.builder.geometry_limit();
        let built = structures.lock().by_contents.get(&contents).and_then(Weak::upgrade);
        let built = built.filter(|proxy| proxy.is_exact_below(limit));
        if let Some(existing) = built.or_else(|| self.added.get(&contents).cloned()) {
            return Ok(Some(existing));
        }
        let proxy = self.proxies.add(&self.clusters)?;
        self.added.insert(contents, Arc::clone(&proxy));
        Ok(Some(proxy))
    }
}
