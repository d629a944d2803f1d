//! The figures that follow from the record which built an object.

use std::sync::Arc;

use super::bounds::is_finite;
use super::overlap::mean_overlap;
use super::shape::Truncation;
use super::{Bounds, Figure, Shape};
use crate::decode::Template;
use crate::identities::{Address, ClusterId};
use crate::objects::model::LinkedRecord;
use crate::operations::Content;
use crate::record::{Limits, Source};

/// What is measured on an object's contents. A record that cannot be decoded has few or none of the figures.
#[derive(Clone, Debug, Default)]
pub struct Measures {
    id: Option<ClusterId>,
    bounds: Option<Bounds>,
    triangles: Option<u64>,
    vertices: Option<u32>,
    /// The command's `maxClusterTriangleCount` and `maxClusterVertexCount`.
    limits: [u32; 2],
    shape: Option<(Shape, Truncation)>,
    /// Clusters, instances or micromaps.
    parts: Option<u32>,
    overlap: Option<f64>,
    cost: Option<f64>,
}

/// There is none without a divisor.
pub(super) fn ratio(dividend: f64, divisor: f64) -> Option<f64> {
    (divisor > 0.0).then(|| dividend / divisor)
}

impl Measures {
    /// For a record that builds a CLAS. Any other has no figures here.
    pub fn of_cluster(linked: &LinkedRecord) -> Self {
        let record = linked.record();
        let Some(id) = linked.cluster_id() else { return Self::default() };
        let own_bits = record.triangle_info().map(|info| info.truncate_bits);
        let bits = own_bits.or(linked.template.as_ref().map(|it| it.truncate_bits)).unwrap_or(0);
        let Some(cluster) = linked.cluster() else {
            return Self { id: Some(id), ..Self::default() };
        };
        let mut truncation = Truncation::default();
        if bits > 0
            && let Ok(Some(array)) = record.array(Source::Vertices, linked.template.as_deref())
        {
            truncation = Truncation::of(record.positions(&array).map(|it| it.1), bits);
        }
        let shape = Shape::of(&cluster);
        Self {
            bounds: shape.bounds,
            shape: Some((shape, truncation)),
            ..Self::of_counts(linked, id, cluster.corners.len(), cluster.positions.len())
        }
    }

    /// `of_part` gives the measures of a CLAS in a BLAS, or of a BLAS in a TLAS.
    pub(super) fn of(
        linked: &LinkedRecord,
        of_part: impl FnMut(&LinkedRecord) -> Arc<Self>,
    ) -> Self {
        let record = linked.record();
        match record.input.content() {
            Content::Cluster | Content::Instantiation => Self::of_cluster(linked),
            Content::Template => match Template::decode(&record) {
                Ok(it) => Self::of_counts(linked, it.id, it.corners.len(), it.vertex_indices.len()),
                Err(_) => Self::default(),
            },
            Content::ClusterReferences => Self::of_bottom_level(linked, of_part),
            Content::Instances => Self::of_top_level(linked, of_part),
            Content::Meshes(_) => Self::of_meshes(linked),
            Content::Micromaps => {
                let counts = record.micromap_usages().into_iter().map(|usage| usage.count);
                Self { parts: Some(counts.fold(0, u32::saturating_add)), ..Self::default() }
            }
            Content::Duplicate | Content::Nothing => Self::default(),
        }
    }

    fn of_counts(linked: &LinkedRecord, id: ClusterId, triangles: usize, vertices: usize) -> Self {
        let limits = match linked.record().input.limits {
            Limits::Triangles(limits) => [limits.max_triangles, limits.max_vertices],
            Limits::BottomLevel(_) | Limits::Move(_) | Limits::None => [0; 2],
        };
        Self {
            id: Some(id),
            triangles: Some(triangles as u64),
            vertices: Some(vertices as u32),
            limits,
            ..Self::default()
        }
    }

    fn of_bottom_level(
        linked: &LinkedRecord,
        mut of_part: impl FnMut(&LinkedRecord) -> Arc<Self>,
    ) -> Self {
        let mut boxes = Vec::with_capacity(linked.named.len());
        let mut triangles = 0;
        let mut weighted_area = 0.0;
        for cluster in linked.named.iter().flatten() {
            let cluster = of_part(cluster);
            let count = cluster.triangles.unwrap_or(0);
            triangles += count;
            weighted_area += cluster.bounds.map_or(0.0, Bounds::area) * count as f64;
            boxes.extend(cluster.bounds);
        }
        let references = linked.record().references().filter_map(Address::non_null);
        let measures = Self::of_parts(references.count(), triangles, boxes);
        Self { cost: measures.bounds.and_then(|it| ratio(weighted_area, it.area())), ..measures }
    }

    fn of_top_level(
        linked: &LinkedRecord,
        mut of_part: impl FnMut(&LinkedRecord) -> Arc<Self>,
    ) -> Self {
        let mut boxes = Vec::with_capacity(linked.named.len());
        let mut triangles = 0;
        let mut active = 0;
        for (instance, bottom_level) in linked.record().instances().zip(&linked.named) {
            active += usize::from(!instance.info().reference.is_null());
            let Some(bottom_level) = bottom_level.as_deref().map(&mut of_part) else { continue };
            triangles += bottom_level.triangles.unwrap_or(0);
            boxes.extend(bottom_level.bounds.and_then(|it| it.transformed(&instance.transform())));
        }
        Self::of_parts(active, triangles, boxes)
    }

    fn of_parts(count: usize, triangles: u64, boxes: Vec<Bounds>) -> Self {
        Self {
            parts: Some(count as u32),
            triangles: Some(triangles),
            bounds: boxes.iter().copied().reduce(Bounds::union),
            overlap: mean_overlap(boxes),
            ..Self::default()
        }
    }

    fn of_meshes(linked: &LinkedRecord) -> Self {
        let Ok(meshes) = linked.record().meshes() else { return Self::default() };
        let triangles = || meshes.iter().flat_map(|mesh| &mesh.triangles);
        Self {
            triangles: Some(triangles().count() as u64),
            bounds: Bounds::around(triangles().filter(|it| is_finite(*it)).flatten().copied()),
            ..Self::default()
        }
    }

    /// That of a template, or the effective one of a CLAS.
    pub fn cluster_id(&self) -> Option<ClusterId> {
        self.id
    }

    /// The figure has to be one that the object's kind has. Those that do not follow from its
    /// contents alone are given by [`LiveObject::value`](super::LiveObject::value).
    pub fn value(&self, figure: Figure) -> Option<f64> {
        let shape = self.shape.as_ref().map(|it| &it.0);
        let truncation = self.shape.as_ref().map(|it| &it.1);
        Some(match figure {
            Figure::Instances | Figure::Clusters | Figure::MicromapCount => self.parts?.into(),
            Figure::Triangles => self.triangles? as f64,
            Figure::Vertices => self.vertices?.into(),
            Figure::BoxArea => self.bounds.map(Bounds::area).or(shape.map(Shape::box_area))?,
            Figure::LongestEdge => shape?.longest_edge,
            Figure::TriangleFill => ratio(self.triangles? as f64, self.limits[0].into())?,
            Figure::VertexFill => ratio(self.vertices?.into(), self.limits[1].into())?,
            Figure::DegenerateTriangles => shape?.degenerate.into(),
            Figure::DuplicateTriangles => shape?.duplicate.into(),
            Figure::InactiveTriangles => shape?.inactive.into(),
            Figure::TriangleArea => shape?.triangle_area,
            Figure::BoxAreaRatio => ratio(shape?.box_area(), shape?.triangle_area)?,
            Figure::TruncatedVertices => truncation?.moved_vertices.into(),
            Figure::TruncationDistance => truncation?.longest_move,
            Figure::Overlap => self.overlap?,
            Figure::SurfaceAreaCost => self.cost?,
            Figure::Size
            | Figure::BytesPerTriangle
            | Figure::References
            | Figure::Age
            | Figure::UnchangedFrames => return None,
        })
    }
}
