//! Counts the steps of rays through a BVH with a driver's three levels: instances, clusters and triangles.
//! A real driver builds other trees, but pays for the same overlap and the same thin or large boxes.

use std::sync::OnceLock;
use std::time::Duration;

use cluster::model::Model;
use glam::{Affine3A, Vec3};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;

use super::bounds::{Bounds, Ray, SolidBounds, corners_of, transform};

/// A ray stops here, so that a million boxes in one place still give a picture.
pub const MOST_STEPS: u32 = 4096;

/// Beyond this, the areas in a build overflow.
const LARGEST_COORDINATE: f32 = 1e12;

fn build(boxes: impl Iterator<Item = Bounds>) -> Bvh2 {
    let limit = Vec3::splat(LARGEST_COORDINATE);
    let clamped = |it: Bounds| {
        let [low, high] = [it.low.min(it.high), it.high].map(|it| it.clamp(-limit, limit));
        Aabb::new(low.into(), high.into())
    };
    let boxes: Vec<_> = boxes.map(clamped).collect();
    build_bvh2(&boxes, BvhBuildParams::fastest_build(), &mut Duration::default())
}

/// The trees below the top one are built when a ray first reaches them.
pub struct SceneTree {
    instances: Bvh2,
    solid_from_world: Vec<Affine3A>,
    solids: Vec<OnceLock<SolidTree>>,
}

struct SolidTree {
    pieces: Bvh2,
    triangles: Vec<OnceLock<Box<Bvh2>>>,
}

/// One ray's way through the trees. Reusing it for the next spares an allocation.
#[derive(Default)]
pub struct Walk {
    steps: u32,
    nearest_hit: f32,
    /// Nodes to visit, each with the distance at which the ray enters it.
    stack: Vec<(usize, f32)>,
}

impl Walk {
    /// Goes to the nearer child first, and passes over what lies behind a hit. Each visited node is a step.
    fn through(&mut self, tree: &Bvh2, ray: Ray, mut visit: impl FnMut(&mut Self, usize)) {
        let entered = |node: usize| {
            let aabb = tree.nodes.get(node)?.aabb();
            let bounds = Bounds { low: aabb.min.into(), high: aabb.max.into() };
            Some((node, bounds.entry_distance(ray)?))
        };
        let floor = self.stack.len();
        self.stack.extend(entered(0));
        while self.stack.len() > floor
            && let Some((node, distance)) = self.stack.pop()
        {
            if distance > self.nearest_hit || self.steps >= MOST_STEPS {
                continue;
            }
            self.steps += 1;
            let node = &tree.nodes[node];
            let first = node.first_index as usize;
            if node.is_leaf() {
                for &primitive in &tree.primitive_indices[first..][..node.prim_count as usize] {
                    visit(self, primitive as usize);
                }
            } else {
                let mut children = [entered(first), entered(first + 1)];
                if matches!(children, [Some(a), Some(b)] if a.1 < b.1) {
                    children.reverse();
                }
                self.stack.extend(children.into_iter().flatten());
            }
        }
    }
}

impl SceneTree {
    pub fn new(model: &Model, boxes: &[SolidBounds]) -> Self {
        let placements = model.placements.iter();
        Self {
            instances: build(
                placements.clone().map(|it| boxes[it.solid].whole.transformed(transform(it))),
            ),
            solid_from_world: placements.map(|it| transform(it).inverse()).collect(),
            solids: model.solids.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The nodes that a ray visits and the triangles that it tests, on its way to the nearest hit.
    pub fn steps(&self, model: &Model, boxes: &[SolidBounds], ray: Ray, walk: &mut Walk) -> u32 {
        walk.steps = 0;
        walk.nearest_hit = f32::INFINITY;
        walk.through(&self.instances, ray, |walk, placement| {
            let ray = ray.transformed(self.solid_from_world[placement]);
            let solid = model.placements[placement].solid;
            let pieces = &model.solids[solid].pieces;
            let tree = self.solids[solid].get_or_init(|| SolidTree {
                pieces: build(boxes[solid].pieces.iter().copied()),
                triangles: pieces.iter().map(|_| OnceLock::new()).collect(),
            });
            walk.through(&tree.pieces, ray, |walk, number| {
                let piece = &pieces[number];
                let boxes = piece.triangles.iter().map(|it| Bounds::around(corners_of(piece, it)));
                let triangles = tree.triangles[number].get_or_init(|| Box::new(build(boxes)));
                walk.through(triangles, ray, |walk, triangle| {
                    walk.steps += 1;
                    let hit = ray.distance_to(corners_of(piece, &piece.triangles[triangle]));
                    walk.nearest_hit = walk.nearest_hit.min(hit.unwrap_or(f32::INFINITY));
                });
            });
        });
        walk.steps.min(MOST_STEPS)
    }
}
