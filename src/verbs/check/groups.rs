//! Findings as text, with repeats told once.

use std::collections::HashMap;
use std::io::{self, Write};

use cluster::check::{Finding, Place, Rule, Severity};

/// How many more places are named after the first of a group.
const LISTED_PLACES: usize = 3;

/// The findings of one rule and severity on one field.
struct Group {
    first: Finding,
    others: Vec<Place>,
    last: Option<Place>,
    count: u64,
}

#[derive(Default)]
pub struct Groups {
    all: Vec<Group>,
    positions: HashMap<(Rule, Severity, &'static str), usize>,
}

impl Groups {
    pub fn add(&mut self, finding: Finding) {
        let position = *self
            .positions
            .entry((finding.rule, finding.severity, finding.field))
            .or_insert(self.all.len());
        let Some(group) = self.all.get_mut(position) else {
            return self.all.push(Group {
                first: finding,
                others: Vec::new(),
                last: None,
                count: 1,
            });
        };
        group.count += 1;
        group.last = finding.place;
        if group.others.len() < LISTED_PLACES {
            group.others.extend(
                finding
                    .place
                    .filter(|it| Some(it) != group.others.last().or(group.first.place.as_ref())),
            );
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// In the order of their first findings.
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        for Group { first, others, last, count } in &self.all {
            writeln!(out, "{}[{}]: {}", first.severity.name(), first.rule, first.statement())?;
            if let Some(place) = first.place {
                writeln!(out, "  --> {place}, {}", first.field)?;
            }
            if let Some(history) = &first.history {
                writeln!(out, "   = {history}")?;
            }
            if *count > 1 {
                let until = last
                    .map_or(String::new(), |last| format!(", the last in frame {}", last.frame));
                writeln!(out, "   = {} more like it{until}", count - 1)?;
                others.iter().try_for_each(|place| writeln!(out, "       {place}"))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    pub fn print_gravest_first(mut self, out: &mut impl Write) -> io::Result<()> {
        self.all.sort_by_key(|group| group.first.severity);
        self.print(out)
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.all
            .iter()
            .filter(|group| group.first.severity == severity)
            .map(|group| group.count)
            .sum()
    }
}
