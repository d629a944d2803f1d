//! Collects the names that a module imports and the paths that its code uses.

use std::collections::BTreeSet;

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::visit::{self, Visit};

use crate::syntax::{self, Import, SourcePath};

#[derive(Default)]
pub struct References {
    /// Re-exports too.
    pub imports: Vec<Import>,
    /// What the module depends on. Re-exports are not among these.
    pub paths: Vec<SourcePath>,
    /// The local variables of the item that is being read, which hide items of the same name.
    variables: BTreeSet<String>,
}

impl References {
    pub fn add(&mut self, item: &syn::Item) {
        self.variables.clear();
        self.visit_item(item);
    }

    fn push(&mut self, path: SourcePath) {
        if !matches!(&path.segments[..], [name] if self.variables.contains(name)) {
            self.paths.push(path);
        }
    }

    /// Finds paths in the body of a macro or an attribute, which need not be Rust syntax.
    fn scan(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = &tokens[..];
        while let [token, after @ ..] = rest {
            rest = after;
            match token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(first) => {
                    let mut segments = vec![first.to_string()];
                    while let [a, b, TokenTree::Ident(next), after @ ..] = rest
                        && is_punct(a, ':')
                        && is_punct(b, ':')
                    {
                        segments.push(next.to_string());
                        rest = after;
                    }
                    if !starts_with_alone(rest, ':') && !starts_with_alone(rest, '=')
                        || segments.len() > 1
                    {
                        self.push(SourcePath { segments, line: first.span().start().line });
                    }
                }
                // The second dot of a range comes before a value.
                TokenTree::Punct(it) if it.as_char() == '.' && starts_with_alone(rest, '.') => {
                    rest = &rest[1..];
                }
                // A field, a method or a macro's variable is no path, but `$crate` starts one.
                TokenTree::Punct(it) if matches!(it.as_char(), '.' | '$') => {
                    if matches!(rest.first(), Some(TokenTree::Ident(name)) if name != "crate") {
                        rest = &rest[1..];
                    }
                }
                _ => {}
            }
        }
    }
}

fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == character)
}

/// Whether the first token is this character, and not the start of a longer operator.
fn starts_with_alone(tokens: &[TokenTree], character: char) -> bool {
    matches!(tokens.first(), Some(TokenTree::Punct(it))
        if it.as_char() == character && it.spacing() == Spacing::Alone)
}

impl Visit<'_> for References {
    fn visit_item(&mut self, item: &syn::Item) {
        if !syntax::is_test_item(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        self.variables.clear();
        if !syntax::is_test_method(item) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let imports = syntax::imports(&item.tree);
        if matches!(item.vis, syn::Visibility::Inherited) {
            self.paths.extend(imports.iter().map(|import| import.path.clone()));
        }
        self.imports.extend(imports);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.variables.insert(pattern.ident.to_string());
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if let (None, Some(first)) = (&path.leading_colon, path.segments.first()) {
            let segments = path.segments.iter().map(|it| it.ident.to_string()).collect();
            self.push(SourcePath { segments, line: first.ident.span().start().line });
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, invocation: &syn::Macro) {
        self.visit_path(&invocation.path);
        self.scan(invocation.tokens.clone());
    }

    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        if let syn::Meta::List(list) = &attribute.meta {
            self.scan(list.tokens.clone());
        }
    }

    // `pub(super)` depends on nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}
