//! What all builds do about the scratch memory that the layer has no use for.

use cluster::Address;
use gpu::tell_once;

/// What scratch memory holds after a command.
pub const CLOBBER_BYTE: u8 = 0xcd;

pub fn warn_if_misaligned(what: &str, address: Address, alignment: u32) {
    if !address.is_aligned(alignment) {
        tell_once!(
            "warning: {what}, {address}, is not aligned to {alignment} bytes; a real GPU may fault"
        );
    }
}
