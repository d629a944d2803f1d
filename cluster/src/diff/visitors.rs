//! What receives the content of a record: hashes of it, or a filter that leaves fields out.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// Stands for content. Objects that are paired between two traces have the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(pub u128);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxh3_128(bytes))
    }

    /// Followed by another.
    pub fn then(self, next: Self) -> Self {
        Self::of([self.0.to_le_bytes(), next.0.to_le_bytes()].as_flattened())
    }

    /// Together with another, in any order.
    pub fn and(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

/// Gives the index and the text of an array's element, from its position and bytes.
pub type Describe<'a> = &'a dyn Fn(usize, &[u8]) -> (usize, String);

pub trait Visitor {
    fn member(&mut self, name: &'static str, raw: u64, text: &dyn Fn() -> String);

    fn array(
        &mut self,
        name: &'static str,
        bytes: &[u8],
        element_size: usize,
        describe: Describe<'_>,
    );

    /// One of the objects that a record names. Their order does not count.
    fn named(&mut self, name: &'static str, digest: Digest, text: &dyn Fn() -> String);
}

/// The three digests of a record, each of one kind of content.
#[derive(Clone, Copy, Default)]
pub struct Digests {
    pub members: Digest,
    pub data: Digest,
    pub named: Digest,
}

impl Digests {
    pub fn whole(&self) -> Digest {
        self.members.then(self.data).then(self.named)
    }
}

impl Visitor for Digests {
    fn member(&mut self, _: &'static str, raw: u64, _: &dyn Fn() -> String) {
        self.members = self.members.then(Digest(raw.into()));
    }

    fn array(&mut self, name: &'static str, bytes: &[u8], _: usize, _: Describe<'_>) {
        self.data = self.data.then(Digest::of(bytes).and(Digest(xxh3_64(name.as_bytes()).into())));
    }

    fn named(&mut self, _: &'static str, digest: Digest, _: &dyn Fn() -> String) {
        self.named = self.named.and(digest.then(digest));
    }
}

/// Passes on all but the fields that the user has named.
pub struct Ignoring<'a, V>(pub &'a [String], pub V);

impl<V> Ignoring<'_, V> {
    fn counts(&self, name: &str) -> bool {
        !self.0.iter().any(|ignored| name.split('.').any(|part| part == ignored) || ignored == name)
    }
}

impl<V: Visitor> Visitor for Ignoring<'_, V> {
    fn member(&mut self, name: &'static str, raw: u64, text: &dyn Fn() -> String) {
        if self.counts(name) {
            self.1.member(name, raw, text);
        }
    }

    fn array(&mut self, name: &'static str, bytes: &[u8], size: usize, describe: Describe<'_>) {
        if self.counts(name) {
            self.1.array(name, bytes, size, describe);
        }
    }

    fn named(&mut self, name: &'static str, digest: Digest, text: &dyn Fn() -> String) {
        if self.counts(name) {
            self.1.named(name, digest, text);
        }
    }
}
