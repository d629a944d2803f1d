//! Finds the arms of a `match` on `Operation` that would take a new operation in silence.
//!
//! An arm with a guard is allowed, since the compiler still asks for an arm without one.

use std::collections::BTreeSet;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::Pat;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

use crate::patterns::{
    Step, accepts_anything, alternatives, elements, is_binding, last_name, parts,
};
use crate::syntax;

pub fn lines(file: &syn::File) -> Vec<usize> {
    let mut finder = Finder::default();
    finder.visit_file(file);
    finder.lines
}

#[derive(Default)]
struct Finder {
    /// Other names for `Operation`, with `Self` inside its `impl`.
    aliases: Vec<String>,
    /// Variants that were imported by name.
    variants: BTreeSet<String>,
    has_all_variants: bool,
    lines: Vec<usize>,
}

impl Finder {
    fn is_operation(&self, name: &str) -> bool {
        name == "Operation" || self.aliases.iter().any(|alias| alias == name)
    }

    fn is_operation_type(&self, of: &syn::Type) -> bool {
        matches!(of, syn::Type::Path(it) if self.is_operation(&last_name(&it.path)))
    }

    fn is_variant(&self, pattern: &Pat) -> bool {
        match pattern {
            Pat::Path(it) => {
                let owner = it.path.segments.iter().nth_back(1);
                owner.is_some_and(|owner| self.is_operation(&owner.ident.to_string()))
            }
            Pat::Ident(it) if !is_binding(it) => {
                self.variants.contains(&it.ident.to_string())
                    || self.has_all_variants && it.ident != "None"
            }
            _ => false,
        }
    }

    /// The way to each place where one of these patterns for the same value names an operation.
    fn places(&self, patterns: &[&Pat]) -> Vec<Vec<Step>> {
        let patterns: Vec<_> = patterns.iter().flat_map(|it| alternatives(it)).collect();
        let width = patterns.iter().map(|it| elements(it).len()).max().unwrap_or(0);
        let mut places = Vec::new();
        for pattern in patterns {
            if self.is_variant(pattern) {
                places.push(Vec::new());
            }
            let Some((constructor, fields)) = parts(pattern, width) else { continue };
            for (field, part) in fields {
                let step = Step { constructor: constructor.clone(), field, width };
                let inner = self.places(&[part]).into_iter();
                places.extend(inner.map(|rest| [vec![step.clone()], rest].concat()));
            }
        }
        places
    }

    /// Looks for `match` in the body of a macro.
    fn scan(&mut self, tokens: TokenStream) {
        let mut is_after_match = false;
        for token in tokens {
            match token {
                TokenTree::Ident(word) if word == "match" => is_after_match = true,
                TokenTree::Group(arms)
                    if is_after_match && arms.delimiter() == Delimiter::Brace =>
                {
                    is_after_match = false;
                    // The scrutinee is left out, since it may be a macro's variable.
                    let mut whole: TokenStream = "match it".parse().unwrap();
                    whole.extend([TokenTree::Group(arms.clone())]);
                    match syn::parse2(whole) {
                        Ok(expression) => self.visit_expr_match(&expression),
                        Err(_) => self.scan(arms.stream()),
                    }
                }
                TokenTree::Group(group) => self.scan(group.stream()),
                _ => {}
            }
        }
    }
}

impl Visit<'_> for Finder {
    fn visit_item(&mut self, item: &syn::Item) {
        if !syntax::is_test_item(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        if !syntax::is_test_method(item) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        let outer = self.aliases.clone();
        self.aliases.retain(|alias| alias != "Self");
        if self.is_operation_type(&item.self_ty) {
            self.aliases.push("Self".into());
        }
        visit::visit_item_impl(self, item);
        self.aliases = outer;
    }

    fn visit_item_type(&mut self, item: &syn::ItemType) {
        if self.is_operation_type(&item.ty) {
            self.aliases.push(item.ident.to_string());
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        for import in syntax::imports(&item.tree) {
            match (&import.path.segments[..], import.name) {
                ([.., last], Some(name)) if self.is_operation(last) => self.aliases.push(name),
                ([.., last], None) if self.is_operation(last) => self.has_all_variants = true,
                ([.., owner, _], Some(name)) if self.is_operation(owner) => {
                    self.variants.insert(name);
                }
                _ => {}
            }
        }
    }

    fn visit_macro(&mut self, invocation: &syn::Macro) {
        self.scan(invocation.tokens.clone());
    }

    fn visit_expr_match(&mut self, expression: &syn::ExprMatch) {
        let patterns: Vec<_> = expression.arms.iter().map(|arm| &arm.pat).collect();
        let places = self.places(&patterns);
        for arm in expression.arms.iter().filter(|arm| arm.guard.is_none()) {
            if places.iter().any(|place| accepts_anything(&arm.pat, place)) {
                self.lines.push(arm.pat.span().start().line);
            }
        }
        visit::visit_expr_match(self, expression);
    }
}
