//! Helpers over `syn`'s trees that both checks use.

use syn::punctuated::Punctuated;
use syn::{Attribute, ImplItem, Item, Meta, MetaList, Token, UseTree};

/// A path as it is written, and where.
#[derive(Clone)]
pub struct SourcePath {
    pub segments: Vec<String>,
    pub line: usize,
}

/// One leaf of a `use` item.
#[derive(Clone)]
pub struct Import {
    /// The name that it brings into scope. A glob has none.
    pub name: Option<String>,
    pub path: SourcePath,
}

pub fn imports(tree: &UseTree) -> Vec<Import> {
    let leaf = |ident: &syn::Ident, name: &syn::Ident| {
        let path =
            SourcePath { segments: vec![ident.to_string()], line: ident.span().start().line };
        vec![Import { name: Some(name.to_string()), path }]
    };
    match tree {
        UseTree::Name(it) => leaf(&it.ident, &it.ident),
        UseTree::Rename(it) => leaf(&it.ident, &it.rename),
        UseTree::Glob(it) => {
            let line = it.star_token.span.start().line;
            vec![Import { name: None, path: SourcePath { segments: Vec::new(), line } }]
        }
        UseTree::Group(it) => it.items.iter().flat_map(imports).collect(),
        UseTree::Path(it) => {
            let mut inner = imports(&it.tree);
            for import in &mut inner {
                if import.path.segments == ["self"] {
                    import.path.segments.clear();
                }
                if import.name.as_deref() == Some("self") {
                    import.name = Some(it.ident.to_string());
                }
                import.path.segments.insert(0, it.ident.to_string());
            }
            inner
        }
    }
}

pub fn is_test_item(item: &Item) -> bool {
    let attributes = match item {
        Item::Const(it) => &it.attrs,
        Item::Enum(it) => &it.attrs,
        Item::Fn(it) => &it.attrs,
        Item::Impl(it) => &it.attrs,
        Item::Macro(it) => &it.attrs,
        Item::Mod(it) => &it.attrs,
        Item::Static(it) => &it.attrs,
        Item::Struct(it) => &it.attrs,
        Item::Trait(it) => &it.attrs,
        Item::Type(it) => &it.attrs,
        Item::Use(it) => &it.attrs,
        _ => return false,
    };
    is_only_for_tests(attributes)
}

pub fn is_test_method(item: &ImplItem) -> bool {
    matches!(item, ImplItem::Fn(method) if is_only_for_tests(&method.attrs))
}

fn is_only_for_tests(attributes: &[Attribute]) -> bool {
    let mut conditions = attributes.iter().filter(|it| it.path().is_ident("cfg"));
    conditions.any(|it| it.parse_args().is_ok_and(|condition| needs_test(&condition)))
}

/// True for `test` and for `all(test, ..)`.
fn needs_test(condition: &Meta) -> bool {
    match condition {
        Meta::List(list) if list.path.is_ident("all") => arguments(list).iter().any(needs_test),
        _ => condition.path().is_ident("test"),
    }
}

/// What is between the brackets of `all(..)` or `cfg_attr(..)`.
pub fn arguments(list: &MetaList) -> Vec<Meta> {
    let parsed = list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated);
    parsed.into_iter().flatten().collect()
}
