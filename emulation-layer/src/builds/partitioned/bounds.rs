//! Checks that a cluster BLAS stays within the explicit bounds of its instance. A real driver trusts
//! them, and rays miss what is outside.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use cluster::partitioned::{Bounds, Instance};
use cluster::{Address, ObjectKind, Position, Problem};

use crate::fault::Cause;
use crate::memory::access::Memory;
use crate::objects::Object;

/// The program may round differently. This is relative to the size of the terms of a coordinate.
const TOLERANCE: f32 = 1e-4;

#[derive(Default)]
pub struct BoundsChecker {
    vertices: HashMap<Address, Vec<Position>>,
}

impl BoundsChecker {
    pub fn check(&mut self, memory: &mut Memory<'_>, instance: &Instance) -> Result<(), Cause> {
        let Some((bounds, address)) = instance.explicit_bounds.zip(instance.traced_bottom_level())
        else {
            return Ok(());
        };
        let vertices = match self.vertices.entry(address) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(vertices_of(memory, address)?),
        };
        match vertices.iter().find(|&&vertex| is_outside(instance, bounds, vertex)) {
            Some(&vertex) => Err(Cause::OutsideBounds { vertex, bounds }),
            None => Ok(()),
        }
    }
}

/// An ordinary BLAS has none that the layer can see.
fn vertices_of(memory: &mut Memory<'_>, address: Address) -> Result<Vec<Position>, Cause> {
    let references = match Object::load(memory, address, ObjectKind::BottomLevel) {
        Err(Cause::Input(Problem::NoObject { .. })) => Vec::new(),
        loaded => loaded?.references(),
    };
    let mut vertices = Vec::new();
    for reference in references.into_iter().filter_map(Address::non_null) {
        vertices.extend(Object::load(memory, reference, ObjectKind::Cluster)?.cluster().positions);
    }
    Ok(vertices)
}

/// False for the vertex of an inactive triangle, which is not a number.
fn is_outside(instance: &Instance, bounds: Bounds, [x, y, z]: Position) -> bool {
    instance.transform.iter().enumerate().any(|(axis, row)| {
        let terms = [row[0] * x, row[1] * y, row[2] * z, row[3]];
        let coordinate: f32 = terms.iter().sum();
        let slack = TOLERANCE * terms.iter().map(|term| term.abs()).sum::<f32>();
        coordinate < bounds.min[axis] - slack || coordinate > bounds.max[axis] + slack
    })
}
