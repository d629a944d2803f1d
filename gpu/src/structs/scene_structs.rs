//! Reads a program's structs for the commands around clusters.

use ash::vk;
use cluster::Address;
use cluster::layout::Struct;
use cluster::scene::structs::{BuffersNv, GeometryNv, MicromapInfo, MicromapUsage, TrianglesNv};

use super::extension;
use super::pointers::array;

#[doc(hidden)]
pub use self::array_or_pointers as either;

/// One of ash's structs, as the table of the same struct.
pub fn as_table<T: Struct, V>(value: &V) -> T {
    assert_eq!(size_of::<V>(), T::LAYOUT.size);
    // SAFETY: the sizes agree, and only the table's members are read.
    unsafe { extension::read(std::ptr::from_ref(value).cast()) }
}

/// The elements of a list that is given either as an array or as an array of pointers.
///
/// # Safety
/// Whichever is not null is valid for `count` elements.
pub unsafe fn array_or_pointers<'a, T>(
    direct: *const T,
    pointers: *const *const T,
    count: u32,
) -> Vec<&'a T> {
    // SAFETY: as this function's own.
    unsafe {
        match direct.is_null() {
            true => array(pointers, count).iter().map(|&pointer| &*pointer).collect(),
            false => array(direct, count).iter().collect(),
        }
    }
}

/// `None` if a buffer that is given has no address.
pub fn geometry_nv(
    geometry: &vk::GeometryNV<'_>,
    address: impl Fn(vk::Buffer) -> Option<Address>,
) -> Option<(TrianglesNv, BuffersNv, GeometryNv)> {
    let triangles = &geometry.geometry.triangles;
    let address = |buffer| {
        let is_used = buffer != vk::Buffer::null()
            && geometry.geometry_type == vk::GeometryTypeKHR::TRIANGLES;
        if is_used { address(buffer) } else { Some(Address::NULL) }
    };
    let buffers = BuffersNv {
        vertices: address(triangles.vertex_data)?,
        indices: address(triangles.index_data)?,
        transform: address(triangles.transform_data)?,
    };
    Some((as_table(triangles), buffers, as_table(geometry)))
}

/// # Safety
/// `info` is valid.
pub unsafe fn micromap_build(
    info: &vk::MicromapBuildInfoEXT<'_>,
) -> (MicromapInfo, Vec<MicromapUsage>) {
    // SAFETY: as this function's own.
    let usages = unsafe {
        array_or_pointers(info.p_usage_counts, info.pp_usage_counts, info.usage_counts_count)
    };
    (as_table(info), usages.into_iter().map(as_table).collect())
}
