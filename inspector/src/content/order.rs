//! The column that a table is sorted by.

#[derive(Clone, Copy, PartialEq)]
pub struct Order<C> {
    pub column: C,
    pub descends: bool,
}

impl<C: Copy + PartialEq> Order<C> {
    /// Clicks on a heading go round: ascending, descending, not sorted.
    pub fn after_click(order: Option<Self>, column: C) -> Option<Self> {
        match order.filter(|order| order.column == column) {
            None => Some(Self { column, descends: false }),
            Some(Self { descends: false, .. }) => Some(Self { column, descends: true }),
            Some(Self { descends: true, .. }) => None,
        }
    }

    pub fn heading(order: Option<Self>, column: C, name: &str) -> String {
        match order.filter(|order| order.column == column) {
            Some(order) => format!("{name} {}", if order.descends { '⏷' } else { '⏶' }),
            None => name.to_owned(),
        }
    }
}
