//! The columns of the table of live objects.

use cluster::ObjectKind;
use cluster::stats::{Figure, LiveObject};

use crate::content::cells;
use crate::content::filter::Operand;
use crate::content::number::Number;
use crate::navigation::Action;
use crate::widgets::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
pub enum ObjectColumn {
    /// The one that built it. The cell names the record too.
    Command,
    ClusterId,
    Figure(Figure),
    Address,
}

impl Operand for ObjectColumn {
    fn name(self) -> &'static str {
        match self {
            Self::Command => "command",
            Self::ClusterId => "clusterID",
            Self::Figure(figure) => figure.name(),
            Self::Address => "address",
        }
    }
}

impl ObjectColumn {
    /// For one kind of object, or for all.
    pub fn all(kind: Option<ObjectKind>) -> Vec<Self> {
        let has_ids = matches!(kind, None | Some(ObjectKind::Cluster | ObjectKind::Template));
        let figures =
            Figure::ALL.iter().filter(|it| kind.is_none_or(|kind| it.kinds().contains(&kind)));
        let mut columns = vec![Self::Command];
        columns.extend(has_ids.then_some(Self::ClusterId));
        columns.push(Self::Address);
        columns.extend(figures.copied().map(Self::Figure));
        columns
    }

    pub fn number(self, object: &LiveObject) -> Option<Number> {
        Some(match self {
            Self::Command => object.id.command.0.into(),
            Self::ClusterId => u64::from(object.cluster_id()?.0).into(),
            Self::Figure(figure) => Number::Real(object.value(figure)?),
            Self::Address => object.address.0.into(),
        })
    }

    pub fn cell(self, object: &LiveObject) -> Cell {
        let id = object.id;
        match self {
            Self::Command => Cell::new(id).link(Action::ShowNamed(id.command, Some(id.record))),
            Self::ClusterId => object.cluster_id().map(Cell::code).unwrap_or_default(),
            Self::Figure(figure) => {
                object.value(figure).map(|it| Cell::code(figure.text(it))).unwrap_or_default()
            }
            Self::Address => cells::address(object.address),
        }
    }
}
