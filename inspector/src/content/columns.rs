//! What the table of records shows, sorts by and filters by.

use cluster::Address;
use cluster::layout::{Field, Kind};
use cluster::model::LinkedRecord;
use cluster::stats::{Figure, Measures};

use super::filter::Operand;
use super::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Record,
    Field(&'static Field),
    /// These three are what an instantiation gets with its template.
    ClusterId,
    Triangles,
    Vertices,
    Destination,
    Size,
    /// Of the CLAS that the record builds. Only filters have these.
    Figure(Figure),
}

impl Operand for Column {
    fn full_name(self) -> &'static str {
        match self {
            Self::Record => "record",
            Self::Field(field) => field.name,
            Self::ClusterId => "clusterID",
            Self::Triangles => "triangleCount",
            Self::Vertices => "vertexCount",
            Self::Destination => "destination",
            Self::Size => "size",
            Self::Figure(figure) => figure.name(),
        }
    }

    /// The part of a nested name that says the most.
    fn name(self) -> &'static str {
        match self.full_name().rsplit_once('.') {
            Some((outer, "deviceAddress" | "startAddress")) => outer,
            Some((_, inner)) => inner,
            None => self.full_name(),
        }
    }

    fn constant(self, word: &str) -> Option<u64> {
        let Self::Field(Field { kind: Kind::Enum(names) | Kind::Flags(names), .. }) = self else {
            return None;
        };
        names.iter().find(|(_, name)| name.eq_ignore_ascii_case(word)).map(|it| it.0.into())
    }
}

impl Column {
    pub fn number(self, linked: &LinkedRecord) -> Option<Number> {
        match self {
            Self::Figure(figure) => Measures::of_cluster(linked).value(figure).map(Number::Real),
            _ => self.value(linked).map(Number::from),
        }
    }

    /// Absent for a figure, which need not be an integer.
    pub fn value(self, linked: &LinkedRecord) -> Option<u64> {
        let command = &linked.command;
        let template = linked.template.as_deref();
        Some(match self {
            Self::Record => linked.id().record.0.into(),
            Self::Field(field) => field.get(linked.record().bytes),
            Self::ClusterId => template?.instance_id(&linked.record().info()).0.into(),
            Self::Triangles => template?.corners.len() as u64,
            Self::Vertices => template?.vertex_indices.len() as u64,
            Self::Destination => command.addresses.get(linked.position)?.0,
            Self::Size => (*command.sizes.get(linked.position)?).into(),
            Self::Figure(_) => return None,
        })
    }

    pub fn text(self, linked: &LinkedRecord) -> String {
        match (self, self.value(linked)) {
            (_, None) => String::new(),
            (Self::Field(field), Some(raw))
                if !matches!(field.kind, Kind::Bytes | Kind::Stride) =>
            {
                field.describe(raw)
            }
            (Self::Destination, Some(raw)) => Address(raw).to_string(),
            (_, Some(raw)) => raw.to_string(),
        }
    }
}
