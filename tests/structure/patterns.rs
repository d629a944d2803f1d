//! Takes the patterns of a `match` apart.

use syn::{Member, Pat};

/// One step from a pattern into a part of it, such as field `0` of `Some`.
#[derive(Clone, PartialEq)]
pub struct Step {
    /// Empty for a tuple or a slice.
    pub constructor: String,
    pub field: Field,
    /// The number of elements, which says where those after a `..` are.
    pub width: usize,
}

#[derive(Clone, PartialEq)]
pub enum Field {
    Named(String),
    Position(usize),
}

/// Whether the pattern accepts any value at this place.
pub fn accepts_anything(pattern: &Pat, place: &[Step]) -> bool {
    alternatives(pattern).into_iter().any(|pattern| match (pattern, place) {
        (Pat::Wild(_), _) => true,
        (Pat::Ident(it), _) => is_binding(it),
        (_, []) => false,
        (_, [step, rest @ ..]) => match parts(pattern, step.width) {
            Some((constructor, fields)) if constructor == step.constructor => {
                match fields.iter().find(|(field, _)| *field == step.field) {
                    Some((_, part)) => accepts_anything(part, rest),
                    // A `..` stands for the field.
                    None => has_rest(pattern),
                }
            }
            _ => false,
        },
    })
}

pub fn is_binding(pattern: &syn::PatIdent) -> bool {
    !pattern.ident.to_string().starts_with(char::is_uppercase)
}

/// Splits at `|`, and looks through `&`, `name @` and brackets.
pub fn alternatives(pattern: &Pat) -> Vec<&Pat> {
    match pattern {
        Pat::Or(it) => it.cases.iter().flat_map(alternatives).collect(),
        Pat::Paren(it) => alternatives(&it.pat),
        Pat::Reference(it) => alternatives(&it.pat),
        Pat::Ident(syn::PatIdent { subpat: Some((_, inner)), .. }) => alternatives(inner),
        _ => vec![pattern],
    }
}

pub fn elements(pattern: &Pat) -> Vec<&Pat> {
    match pattern {
        Pat::Tuple(it) => it.elems.iter().collect(),
        Pat::Slice(it) => it.elems.iter().collect(),
        Pat::TupleStruct(it) => it.elems.iter().collect(),
        _ => Vec::new(),
    }
}

fn is_rest(pattern: &Pat) -> bool {
    matches!(alternatives(pattern)[..], [Pat::Rest(_)])
}

fn has_rest(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Struct(it) if it.rest.is_some())
        || elements(pattern).into_iter().any(is_rest)
}

/// The constructor of a compound pattern, and its parts.
pub fn parts(pattern: &Pat, width: usize) -> Option<(String, Vec<(Field, &Pat)>)> {
    let constructor = match pattern {
        Pat::Tuple(_) | Pat::Slice(_) => String::new(),
        Pat::TupleStruct(it) => last_name(&it.path),
        Pat::Struct(it) => {
            let fields = it.fields.iter().map(|field| match &field.member {
                Member::Named(name) => (Field::Named(name.to_string()), &*field.pat),
                Member::Unnamed(number) => (Field::Position(number.index as usize), &*field.pat),
            });
            return Some((last_name(&it.path), fields.collect()));
        }
        _ => return None,
    };
    let elements = elements(pattern);
    let rest = elements.iter().position(|it| is_rest(it)).unwrap_or(elements.len());
    let skipped = width.saturating_sub(elements.len());
    let fields = elements.iter().enumerate().filter(|&(at, _)| at != rest);
    let fields =
        fields.map(|(at, &it)| (Field::Position(if at < rest { at } else { at + skipped }), it));
    Some((constructor, fields.collect()))
}

pub fn last_name(path: &syn::Path) -> String {
    path.segments.last().unwrap().ident.to_string()
}
