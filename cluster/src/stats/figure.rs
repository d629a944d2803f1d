//! The table of figures. The text and the JSON of `stats`, and the inspector's columns and colours, all read it.

use crate::text::byte_size;
use crate::vk::ObjectKind::{self, BottomLevel, Cluster, Micromaps, Template, TopLevel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    Count,
    Bytes,
    /// A part of a whole, which is 1.
    Share,
    /// A length, an area or a ratio.
    Real,
}

/// The end of a figure's range at which to look for trouble.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Worse {
    Higher,
    Lower,
    Neither,
}

struct Row {
    name: &'static str,
    unit: Unit,
    worse: Worse,
    kinds: &'static [ObjectKind],
    meaning: &'static str,
}

macro_rules! figures {
    ($($variant:ident = $name:literal, $unit:ident, $worse:ident, $kinds:expr, $meaning:literal;)*) => {
        /// Something that is measured on objects.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Figure {
            $(#[doc = $meaning] $variant,)*
        }

        impl Figure {
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];
        }

        const ROWS: &[Row] = &[$(
            Row { name: $name, unit: Unit::$unit, worse: Worse::$worse, kinds: $kinds, meaning: $meaning },
        )*];
    };
}

figures! {
    Size = "size", Bytes, Higher, ObjectKind::ALL,
        "Its size in bytes, where the trace has it";
    Instances = "instances", Count, Higher, &[TopLevel],
        "Its active instances";
    Clusters = "clusters", Count, Higher, &[BottomLevel],
        "Its CLAS references that are not null. An ordinary BLAS has no such figure";
    Triangles = "triangles", Count, Neither, &[Cluster, Template, BottomLevel, TopLevel],
        "Its triangles. A TLAS counts them for each instance";
    Vertices = "vertices", Count, Neither, &[Cluster, Template],
        "The different vertices that its indices name";
    MicromapCount = "micromaps", Count, Neither, &[Micromaps],
        "The micromaps in the array";
    BoxArea = "boxArea", Real, Higher, &[Cluster, BottomLevel, TopLevel],
        "The surface area of its bounding box";
    LongestEdge = "longestEdge", Real, Higher, &[Cluster],
        "The longest edge of its triangles";
    TriangleFill = "triangleFill", Share, Lower, &[Cluster, Template],
        "Its triangles over its command's `maxClusterTriangleCount`";
    VertexFill = "vertexFill", Share, Lower, &[Cluster, Template],
        "Its vertices over its command's `maxClusterVertexCount`";
    DegenerateTriangles = "degenerateTriangles", Count, Higher, &[Cluster],
        "Triangles without area";
    DuplicateTriangles = "duplicateTriangles", Count, Higher, &[Cluster],
        "Triangles with the same three positions as an earlier one, in any order";
    InactiveTriangles = "inactiveTriangles", Count, Higher, &[Cluster],
        "Triangles with a coordinate that is not finite. They have no part in boxes, areas or edges";
    TriangleArea = "triangleArea", Real, Neither, &[Cluster],
        "The area of all its triangles";
    BoxAreaRatio = "boxAreaRatio", Real, Higher, &[Cluster],
        "Its box area over its triangle area. A flat square has 2; thin or scattered triangles have far more";
    BytesPerTriangle = "bytesPerTriangle", Real, Higher, &[Cluster, Template],
        "Its size over its triangles";
    TruncatedVertices = "truncatedVertices", Count, Neither, &[Cluster],
        "The vertices that truncation has moved";
    TruncationDistance = "truncationDistance", Real, Higher, &[Cluster],
        "The farthest that truncation has moved a vertex";
    Overlap = "overlap", Real, Higher, &[BottomLevel, TopLevel],
        "How many times over the box of a cluster or instance is covered by the others, on average";
    SurfaceAreaCost = "surfaceAreaCost", Real, Higher, &[BottomLevel],
        "The triangles in the cluster boxes that a random ray through its own box meets, on average";
    References = "references", Count, Neither, &[Cluster, Template, BottomLevel, Micromaps],
        "How often live objects name it at this address";
    Age = "age", Count, Neither, ObjectKind::ALL,
        "The frames since it was built";
    UnchangedFrames = "unchangedFrames", Count, Neither, ObjectKind::ALL,
        "How many frames in a row, just before its own, built an object from the same input";
}

impl Figure {
    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }

    /// In JSON, in tables and in filters.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn unit(self) -> Unit {
        self.row().unit
    }

    pub fn worse(self) -> Worse {
        self.row().worse
    }

    /// The kinds of object that have it.
    pub fn kinds(self) -> &'static [ObjectKind] {
        self.row().kinds
    }

    pub fn meaning(self) -> &'static str {
        self.row().meaning
    }

    pub fn of_kind(kind: ObjectKind) -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(move |figure| figure.kinds().contains(&kind))
    }

    /// A value for people.
    pub fn text(self, value: f64) -> String {
        self.unit().text(value)
    }
}

impl Unit {
    /// A value for people, to about three digits unless it is a count.
    pub fn text(self, value: f64) -> String {
        match self {
            Self::Count => format!("{value:.0}"),
            Self::Bytes => byte_size(value as u64),
            Self::Share => format!("{:.0}%", 100.0 * value),
            Self::Real if value == 0.0 => "0".to_owned(),
            Self::Real if (1e-3..1e6).contains(&value) => {
                let decimals = (2.0 - value.log10().floor()).max(0.0) as usize;
                format!("{value:.decimals$}")
            }
            Self::Real => format!("{value:.2e}"),
        }
    }
}
