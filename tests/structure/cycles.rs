//! Finds modules that import each other in a circle.
//!
//! Each parent gets a graph of its own. The nodes are its children, each with everything below it,
//! and the parent's own file. So two folders form a circle even where no two files do.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::modules::{Module, ModuleId};
use crate::resolve::defining_modules;

/// For each node, the nodes that it uses, each with the first place where it does.
type Graph = BTreeMap<ModuleId, BTreeMap<ModuleId, String>>;

/// Describes the shortest circle through each module that is in one.
pub fn find(modules: &[Module]) -> Vec<String> {
    let mut messages = Vec::new();
    for graph in graphs(modules).values() {
        let mut reported = BTreeSet::new();
        for &start in graph.keys() {
            let Some(chain) = shortest_circle(graph, start) else { continue };
            if reported.insert(BTreeSet::from_iter(chain.clone())) {
                messages.push(describe(modules, graph, &chain));
            }
        }
    }
    messages
}

/// The graph of each parent.
fn graphs(modules: &[Module]) -> BTreeMap<ModuleId, Graph> {
    let mut graphs = BTreeMap::<ModuleId, Graph>::new();
    for (user, module) in modules.iter().enumerate() {
        let mut seen = BTreeSet::new();
        for path in module.references.paths.iter().filter(|path| seen.insert(&path.segments)) {
            for used in defining_modules(modules, user, &path.segments) {
                if modules[used].file == module.file {
                    continue;
                }
                let from = ancestry(modules, user);
                let to = ancestry(modules, used);
                let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
                let parent = from[shared - 1];
                let node = |ancestry: &[ModuleId]| ancestry.get(shared).copied().unwrap_or(parent);
                let edges = graphs.entry(parent).or_default().entry(node(&from)).or_default();
                edges.entry(node(&to)).or_insert_with(|| {
                    let name = path.segments.join("::");
                    format!("{}:{} uses {name} of {}", module.file, path.line, modules[used].file)
                });
            }
        }
    }
    graphs
}

/// The modules from the root down to this one.
fn ancestry(modules: &[Module], id: ModuleId) -> Vec<ModuleId> {
    let mut all: Vec<_> = std::iter::successors(Some(id), |&it| modules[it].parent).collect();
    all.reverse();
    all
}

/// A chain that begins and ends with `start`.
fn shortest_circle(graph: &Graph, start: ModuleId) -> Option<Vec<ModuleId>> {
    let mut chains = VecDeque::from([vec![start]]);
    let mut reached = BTreeSet::new();
    while let Some(chain) = chains.pop_front() {
        for &next in graph.get(chain.last()?).into_iter().flat_map(BTreeMap::keys) {
            let longer = [&chain[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            if reached.insert(next) {
                chains.push_back(longer);
            }
        }
    }
    None
}

fn describe(modules: &[Module], graph: &Graph, chain: &[ModuleId]) -> String {
    let names: Vec<_> = chain.iter().map(|&id| modules[id].name.as_str()).collect();
    let places: Vec<_> = chain.windows(2).map(|step| graph[&step[0]][&step[1]].as_str()).collect();
    format!("{}\n    {}", names.join(" -> "), places.join("\n    "))
}
