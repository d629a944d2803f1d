//! Follows a path through imports and re-exports to the module that defines what it names.

use crate::modules::{Module, ModuleId, ROOT};

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Module(ModuleId),
    ItemOf(ModuleId),
    OtherCrate,
}

/// Empty for a path into another crate, and for one that names only a module.
pub fn defining_modules(modules: &[Module], from: ModuleId, path: &[String]) -> Vec<ModuleId> {
    let targets = Resolver { modules, open: Vec::new() }.path(from, path);
    let items = targets.into_iter().filter_map(|target| match target {
        Target::ItemOf(module) => Some(module),
        Target::Module(_) | Target::OtherCrate => None,
    });
    items.collect()
}

struct Resolver<'a> {
    modules: &'a [Module],
    /// The look-ups under way. Imports can lead back to themselves, as in `use trim::trim`.
    open: Vec<(ModuleId, &'a str)>,
}

impl<'a> Resolver<'a> {
    fn path(&mut self, from: ModuleId, path: &'a [String]) -> Vec<Target> {
        let mut targets = vec![Target::Module(from)];
        for (position, name) in path.iter().enumerate() {
            let mut next = Vec::new();
            for target in targets {
                // What follows an item, such as a variant or a method, belongs to that item.
                let Target::Module(module) = target else {
                    next.push(target);
                    continue;
                };
                let mut found = self.name(module, name);
                // A function can have the name of a module, but only the module has members.
                if position + 1 < path.len() && found.iter().any(is_module) {
                    found.retain(is_module);
                }
                // A member that is declared nowhere comes from a macro of that module.
                if found.is_empty() && position > 0 {
                    found.push(Target::ItemOf(module));
                }
                next.extend(found);
            }
            targets = next;
        }
        targets
    }

    fn name(&mut self, id: ModuleId, name: &'a str) -> Vec<Target> {
        let module = &self.modules[id];
        match name {
            "crate" => return vec![Target::Module(ROOT)],
            "self" => return vec![Target::Module(id)],
            "super" => return module.parent.map(Target::Module).into_iter().collect(),
            _ => {}
        }
        let children = module.children.get(name).into_iter().flatten();
        let mut found: Vec<_> = children.map(|&child| Target::Module(child)).collect();
        if module.items.contains(name) {
            found.push(Target::ItemOf(id));
        }
        if id == ROOT {
            let owner = self.modules.iter().position(|it| it.exported_macros.contains(name));
            found.extend(owner.map(Target::ItemOf));
        }
        if self.open.contains(&(id, name)) {
            return found;
        }
        self.open.push((id, name));
        for import in &module.references.imports {
            if import.name.as_deref() == Some(name) {
                let targets = self.path(id, &import.path.segments);
                found.extend(if targets.is_empty() { vec![Target::OtherCrate] } else { targets });
            }
        }
        if found.is_empty() {
            for other in self.globs(id) {
                let targets = self.name(other, name);
                if targets.is_empty() && self.modules[other].macro_arguments.contains(name) {
                    found.push(Target::ItemOf(other));
                }
                found.extend(targets);
            }
        }
        self.open.pop();
        found
    }

    /// The modules of this crate that a module imports whole.
    fn globs(&mut self, id: ModuleId) -> Vec<ModuleId> {
        if self.open.contains(&(id, "*")) {
            return Vec::new();
        }
        self.open.push((id, "*"));
        let mut found = Vec::new();
        for import in self.modules[id].references.imports.iter().filter(|it| it.name.is_none()) {
            for target in self.path(id, &import.path.segments) {
                if let Target::Module(other) = target {
                    found.push(other);
                }
            }
        }
        self.open.pop();
        found
    }
}

fn is_module(target: &Target) -> bool {
    matches!(target, Target::Module(_))
}
