//! Builds and copies micromap arrays. A build reads its inputs and leaves an object, so that a bad
//! address shows. Opacity has no effect.

use cluster::layout::Struct;
use cluster::scene::structs::{MicromapInfo, MicromapTriangle};
use cluster::{Address, ObjectKind, Strided};

use crate::fault::Cause;
use crate::memory::access::Memory;
use crate::objects::Object;

#[derive(Clone)]
pub enum MicromapOrigin {
    Built(MicromapInfo, Strided),
    Copied(Address),
}

/// A destination that is null cannot be named by any cluster, and is not written.
pub fn build(
    origin: &MicromapOrigin,
    destination: Address,
    mut memory: Memory<'_>,
) -> Result<(), Cause> {
    let Some(destination) = destination.non_null() else { return Ok(()) };
    let object = match origin {
        MicromapOrigin::Copied(source) => {
            Object::load(&mut memory, *source, ObjectKind::Micromaps)?.into_owned()
        }
        MicromapOrigin::Built(info, descriptions) => {
            let triangles = memory.gather_whole("triangleArray", descriptions)?;
            for triangle in triangles.chunks_exact(MicromapTriangle::LAYOUT.size) {
                let data = MicromapTriangle::read(triangle).data(info);
                memory.gather_whole("data", &data)?;
            }
            Object::of_micromaps()
        }
    };
    memory.write("the destination", destination, destination, object.bytes())?;
    memory.commit().map(drop)
}
