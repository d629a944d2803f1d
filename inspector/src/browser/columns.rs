//! What the table of records shows, sorts by and filters by.

use cluster::layout::{Field, Kind};
use cluster::model::Maker;
use cluster::{Address, Operation};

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
}

impl Column {
    pub fn all_of(operation: Operation) -> Vec<Self> {
        let mut columns = vec![Self::Record];
        if operation == Operation::Instantiate {
            columns.extend([Self::ClusterId, Self::Triangles, Self::Vertices]);
        }
        columns.extend(operation.record_layout().fields().map(Self::Field));
        columns.extend([Self::Destination, Self::Size]);
        columns
    }

    pub fn full_name(self) -> &'static str {
        match self {
            Self::Record => "record",
            Self::Field(field) => field.name,
            Self::ClusterId => "clusterID",
            Self::Triangles => "triangleCount",
            Self::Vertices => "vertexCount",
            Self::Destination => "destination",
            Self::Size => "size",
        }
    }

    /// The part of a nested name that says the most.
    pub fn name(self) -> &'static str {
        match self.full_name().rsplit_once('.') {
            Some((outer, "deviceAddress" | "startAddress")) => outer,
            Some((_, inner)) => inner,
            None => self.full_name(),
        }
    }

    pub fn value(self, maker: &Maker) -> Option<u64> {
        let (command, template) = (&maker.command, maker.template.as_deref());
        Some(match self {
            Self::Record => maker.id().record.0.into(),
            Self::Field(field) => field.get(maker.record().bytes),
            Self::ClusterId => template?.instance_id(&maker.record().info()).0.into(),
            Self::Triangles => template?.corners.len() as u64,
            Self::Vertices => template?.vertex_indices.len() as u64,
            Self::Destination => command.addresses.get(maker.position)?.0,
            Self::Size => (*command.sizes.get(maker.position)?).into(),
        })
    }

    pub fn text(self, maker: &Maker) -> String {
        match (self, self.value(maker)) {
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

    /// The value behind one of the names that this column shows.
    pub fn constant(self, word: &str) -> Option<u64> {
        let Self::Field(Field { kind: Kind::Enum(names) | Kind::Flags(names), .. }) = self else {
            return None;
        };
        names.iter().find(|(_, name)| name.eq_ignore_ascii_case(word)).map(|it| it.0.into())
    }
}
