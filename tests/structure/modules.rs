//! Loads a crate's tree of modules by following its `mod` declarations.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use syn::{Expr, ExprLit, Item, ItemMod, Lit, Meta};

use crate::references::References;
use crate::syntax;

pub type ReadFile<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// A position in the crate's list of modules.
pub type ModuleId = usize;

pub const ROOT: ModuleId = 0;

#[derive(Default)]
pub struct Module {
    /// Such as `crate::check::rules`.
    pub name: String,
    pub file: String,
    pub parent: Option<ModuleId>,
    /// A name has several modules where `cfg` chooses between them.
    pub children: BTreeMap<String, Vec<ModuleId>>,
    /// The names of its items, but for those that a macro defines.
    pub items: BTreeSet<String>,
    /// The names that it gives to macros outside functions, which may define items of those names.
    pub macro_arguments: BTreeSet<String>,
    /// Its macros with `#[macro_export]`, which other modules find at the crate's root.
    pub exported_macros: BTreeSet<String>,
    pub references: References,
}

/// Leaves out test modules, and shows each parsed file to `inspect`.
pub fn load(
    root: &Path,
    read: ReadFile<'_>,
    inspect: &mut dyn FnMut(&Path, &syn::File),
) -> Vec<Module> {
    let modules = vec![Module { name: "crate".into(), ..Module::default() }];
    let mut loader = Loader { read, inspect, modules };
    loader.file(ROOT, &[root.to_owned()], root.parent().unwrap());
    loader.modules
}

/// A path with the same separator on every platform.
pub fn display(path: &Path) -> String {
    path.to_string_lossy().replace('\\', "/")
}

struct Loader<'a> {
    read: ReadFile<'a>,
    inspect: &'a mut dyn FnMut(&Path, &syn::File),
    modules: Vec<Module>,
}

impl Loader<'_> {
    /// Reads the first candidate that exists. Its children's files are in `folder`.
    fn file(&mut self, id: ModuleId, candidates: &[PathBuf], folder: &Path) {
        let found = candidates.iter().find_map(|path| Some((path, (self.read)(path)?)));
        let (path, text) = found.unwrap_or_else(|| panic!("cannot read any of {candidates:?}"));
        let file = syn::parse_file(&text).unwrap_or_else(|error| {
            panic!("{}:{}: {error}", path.display(), error.span().start().line)
        });
        (self.inspect)(path, &file);
        self.modules[id].file = display(path);
        self.items(id, &file.items, folder);
    }

    fn items(&mut self, id: ModuleId, items: &[Item], folder: &Path) {
        for item in items.iter().filter(|item| !syntax::is_test_item(item)) {
            if let Item::Mod(child) = item {
                self.child(id, child, folder);
                continue;
            }
            let module = &mut self.modules[id];
            module.items.extend(name_of(item));
            module.references.add(item);
            let Item::Macro(it) = item else { continue };
            if it.ident.is_none() {
                module.macro_arguments.extend(capitalised_names(it.mac.tokens.clone()));
            } else if it.attrs.iter().any(|it| it.path().is_ident("macro_export")) {
                module.exported_macros.extend(name_of(item));
            }
        }
    }

    fn child(&mut self, parent: ModuleId, item: &ItemMod, folder: &Path) {
        let name = item.ident.to_string();
        let own_folder = folder.join(name.trim_start_matches("r#"));
        let paths: Vec<_> = item.attrs.iter().flat_map(|it| path_attributes(&it.meta)).collect();
        if let Some((_, items)) = &item.content {
            let id = self.add(parent, &name);
            self.items(id, items, &own_folder);
        } else if paths.is_empty() {
            let id = self.add(parent, &name);
            let candidates = [own_folder.with_extension("rs"), own_folder.join("mod.rs")];
            self.file(id, &candidates, &own_folder);
        } else {
            for path in paths {
                let id = self.add(parent, &name);
                let path = Path::new(&self.modules[parent].file).with_file_name(path);
                self.file(id, std::slice::from_ref(&path), path.parent().unwrap());
            }
        }
    }

    fn add(&mut self, parent: ModuleId, name: &str) -> ModuleId {
        let id = self.modules.len();
        self.modules[parent].children.entry(name.to_owned()).or_default().push(id);
        self.modules.push(Module {
            name: format!("{}::{name}", self.modules[parent].name),
            file: self.modules[parent].file.clone(),
            parent: Some(parent),
            ..Module::default()
        });
        id
    }
}

/// The names at the top level of a macro's arguments that could be those of types or constants.
fn capitalised_names(tokens: TokenStream) -> impl Iterator<Item = String> {
    let names = tokens.into_iter().filter(|it| matches!(it, TokenTree::Ident(_)));
    names.map(|it| it.to_string()).filter(|it| it.starts_with(char::is_uppercase))
}

/// The files that a `path` attribute names, under any `cfg_attr`.
fn path_attributes(attribute: &Meta) -> Vec<String> {
    match attribute {
        Meta::NameValue(it) if it.path.is_ident("path") => match &it.value {
            Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) => vec![path.value()],
            _ => Vec::new(),
        },
        Meta::List(it) if it.path.is_ident("cfg_attr") => {
            syntax::arguments(it).iter().flat_map(path_attributes).collect()
        }
        _ => Vec::new(),
    }
}

fn name_of(item: &Item) -> Option<String> {
    let ident = match item {
        Item::Const(it) => &it.ident,
        Item::Enum(it) => &it.ident,
        Item::Fn(it) => &it.sig.ident,
        Item::Macro(it) => it.ident.as_ref()?,
        Item::Static(it) => &it.ident,
        Item::Struct(it) => &it.ident,
        Item::Trait(it) => &it.ident,
        Item::Type(it) => &it.ident,
        Item::Union(it) => &it.ident,
        _ => return None,
    };
    Some(ident.to_string())
}
