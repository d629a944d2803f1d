//! Conversions to and from the 32-bit words that the shaders work in.

pub fn bytes(words: u32) -> u64 {
    4 * u64::from(words)
}

pub fn halves(address: cluster::Address) -> [u32; 2] {
    [address.0 as u32, (address.0 >> 32) as u32]
}

pub fn join_halves(words: &[u32], at: u32) -> u64 {
    u64::from(words[at as usize]) | u64::from(words[at as usize + 1]) << 32
}
