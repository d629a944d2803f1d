//! A command's destinations as its block has them.

use std::borrow::Cow;

use cluster::{Address, AddressRange};

use super::units::halves;

/// The two halves of each address, and as many sizes as the driver wrote.
pub struct OutputColumns<'a> {
    pub low: Cow<'a, [u32]>,
    pub high: Cow<'a, [u32]>,
    pub sizes: &'a [u32],
}

fn joined(low: u32, high: u32) -> Address {
    Address(u64::from(high) << 32 | u64::from(low))
}

impl OutputColumns<'_> {
    pub fn without_sizes(addresses: impl Iterator<Item = Address>) -> Self {
        let (low, high): (Vec<_>, Vec<_>) = addresses.map(|it| halves(it).into()).unzip();
        Self { low: low.into(), high: high.into(), sizes: &[] }
    }

    pub fn address(&self, position: usize) -> Option<Address> {
        Some(joined(*self.low.get(position)?, *self.high.get(position)?))
    }

    pub fn addresses(&self) -> impl ExactSizeIterator<Item = Address> {
        let both = self.low.iter().zip(self.high.iter());
        both.map(|(&low, &high)| joined(low, high))
    }

    /// An object of unknown size counts as its first byte.
    pub fn ranges(&self) -> impl Iterator<Item = AddressRange> {
        let sizes = self.sizes.iter().copied().chain(std::iter::repeat(1));
        self.addresses().zip(sizes).map(|(address, size)| address.range(size.max(1).into()))
    }
}
