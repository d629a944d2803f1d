//! The content of a record or a command spelled out, to say how two differ.

use std::collections::BTreeMap;

use super::pairing::pair_by;
use super::visitors::{Describe, Digest, Visitor};

/// One field, or one element of an array, that differs. A side that lacks it has `None`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub field: &'static str,
    pub element: Option<usize>,
    pub values: [Option<String>; 2],
}

type Key = (&'static str, Option<usize>);

#[derive(Default)]
pub struct Details {
    /// In the order of the tables, each with what decides whether it is equal.
    values: Vec<(Key, Digest, String)>,
    named: Vec<(&'static str, Digest, String)>,
}

impl Visitor for Details {
    fn member(&mut self, name: &'static str, raw: u64, text: &dyn Fn() -> String) {
        self.values.push(((name, None), Digest::of(&raw.to_le_bytes()), text()));
    }

    fn array(&mut self, name: &'static str, bytes: &[u8], size: usize, describe: Describe<'_>) {
        for (position, element) in bytes.chunks_exact(size).enumerate() {
            let (index, text) = describe(position, element);
            self.values.push(((name, Some(index)), Digest::of(element), text));
        }
    }

    fn named(&mut self, name: &'static str, digest: Digest, text: &dyn Fn() -> String) {
        self.named.push((name, digest, text()));
    }
}

pub fn changes([first, second]: [Details; 2]) -> Vec<Change> {
    let mut others: BTreeMap<_, _> =
        second.values.into_iter().map(|(key, digest, text)| (key, (digest, text))).collect();
    let mut changes = Vec::new();
    for (key @ (field, element), digest, text) in first.values {
        let other = others.remove(&key);
        if other.as_ref().is_none_or(|other| other.0 != digest) {
            changes.push(Change {
                field,
                element,
                values: [Some(text), other.map(|other| other.1)],
            });
        }
    }
    let only_second =
        |((field, element), (_, text))| Change { field, element, values: [None, Some(text)] };
    changes.extend(others.into_iter().map(only_second));
    // A member that only one side has follows from another that differs.
    changes.retain(|change| change.element.is_some() || change.values.iter().all(Option::is_some));

    let named = [first.named, second.named];
    let mut unpaired = named.each_ref().map(|all| (0..all.len()).collect());
    pair_by(&mut unpaired, |side, at| named[side][at].1);
    for at in 0..unpaired[0].len().max(unpaired[1].len()) {
        let both = [0, 1].map(|side| unpaired[side].get(at).map(|&it| &named[side][it]));
        let field = both.iter().flatten().map(|it| it.0).next().unwrap_or_default();
        changes.push(Change {
            field,
            element: None,
            values: both.map(|it| it.map(|it| it.2.clone())),
        });
    }
    changes
}
