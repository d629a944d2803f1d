//! Finds the few values of the original that a failure needs, and writes the trace without the others.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;

use cluster::check::{Checker, Rule, Severity};
use cluster::{CommandContext, Event};
use traces::{Trace, TrimError, Writer};

use super::detail::{Detail, Value};
use super::generate;
use super::walk::Walk;
use crate::reduce::search::shrink;

/// Which values of one trace stay as they are. All others are dropped, or replaced by generated ones.
pub struct Scrub {
    /// Each different value, with its number among those of its kind.
    numbers: HashMap<Value, usize>,
    kept: HashMap<Detail, Vec<usize>>,
    /// What the checker finds in the original.
    broken_rules: BTreeSet<(Rule, Severity)>,
}

impl Scrub {
    /// One that keeps everything.
    pub fn new(trace: &mut Trace) -> Result<Self, traces::Error> {
        let mut numbers = HashMap::new();
        let mut kept: HashMap<_, _> = Detail::ALL.iter().map(|&it| (it, Vec::new())).collect();
        let broken_rules = broken_rules(trace, |value| {
            let bytes = value.bytes.clone();
            let of_its_kind = kept.entry(value.detail).or_default();
            numbers.entry(value).or_insert_with(|| *of_its_kind.push_mut(of_its_kind.len()));
            bytes
        })?;
        Ok(Self { numbers, kept, broken_rules })
    }

    /// How many different values of this kind are still the original's.
    pub fn left(&self, detail: Detail) -> usize {
        self.kept[&detail].len()
    }

    /// Keeps as little as it can. `holds` says whether the failure stays in the trace that a scrub
    /// [writes](Self::write). It is told which kind of value is being tried, unless that is all of them.
    pub fn shrink<E: From<traces::Error>>(
        &mut self,
        trace: &mut Trace,
        mut holds: impl FnMut(&Self, &mut Trace, Option<Detail>) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut try_keeping = |scrub: &mut Self, kept, detail| {
            let before = std::mem::replace(&mut scrub.kept, kept);
            // A driver team will not look at a repro whose input has become invalid.
            let is_enough = broken_rules(trace, scrub.replacer())?.is_subset(&scrub.broken_rules)
                && holds(scrub, trace, detail)?;
            if !is_enough {
                scrub.kept = before;
            }
            Ok::<_, E>(is_enough)
        };
        let nothing = Detail::ALL.iter().map(|&detail| (detail, Vec::new())).collect();
        if self.numbers.is_empty() || try_keeping(self, nothing, None)? {
            return Ok(());
        }
        for &detail in Detail::ALL {
            let count = self.left(detail);
            let mut drop = |range| {
                let mut kept = self.kept.clone();
                kept.entry(detail).or_default().drain(range);
                try_keeping(self, kept, Some(detail))
            };
            if count > 0 && !drop(0..count)? {
                shrink(count, drop)?;
            }
        }
        Ok(())
    }

    /// Writes the trace that this was made from, scrubbed. Its unknown parts are left out.
    pub fn write(&self, trace: &mut Trace, output: File) -> Result<(), TrimError> {
        let mut writer = Writer::new(output, u64::MAX)?;
        for_each_event(trace, self.replacer(), |event, context| {
            Ok::<_, TrimError>(writer.write_in_context(event, context)?)
        })?;
        Ok(writer.finish()?)
    }

    fn is_kept(&self, detail: Detail, number: usize) -> bool {
        self.kept[&detail].binary_search(&number).is_ok()
    }

    fn replacer(&self) -> impl FnMut(Value) -> Vec<u8> {
        // Generated bounds have to hold the original positions that stay, and say little about them.
        let kept =
            self.numbers.iter().filter(|(value, number)| self.is_kept(value.detail, **number));
        let farthest = kept.map(|(value, _)| value.magnitude()).fold(1.0, f32::max);
        let bounds_reach = (farthest.log2().ceil() + 1.0).exp2().min(f32::MAX);
        move |value| match self.numbers.get(&value) {
            Some(&number) if self.is_kept(value.detail, number) => value.bytes,
            number => generate::replacement(&value, number.copied().unwrap_or(0), bounds_reach),
        }
    }
}

/// Goes through a trace's events, with each value replaced by what `replace` gives.
fn for_each_event<E: From<traces::Error>>(
    trace: &mut Trace,
    replace: impl FnMut(Value) -> Vec<u8>,
    mut visit: impl FnMut(&Event, &CommandContext) -> Result<(), E>,
) -> Result<(), E> {
    let mut walk = Walk(replace);
    trace.rewind();
    while let Some(mut event) = trace.next_whole_event()? {
        walk.event(&mut event);
        visit(&event, trace.context())?;
    }
    Ok(())
}

fn broken_rules(
    trace: &mut Trace,
    replace: impl FnMut(Value) -> Vec<u8>,
) -> Result<BTreeSet<(Rule, Severity)>, traces::Error> {
    let mut checker = Checker::default();
    let mut rules = BTreeSet::new();
    for_each_event(trace, replace, |event, context| {
        rules.extend(
            checker.observe_in_context(event, context).iter().map(|it| (it.rule, it.severity)),
        );
        Ok::<_, traces::Error>(())
    })?;
    Ok(rules)
}
