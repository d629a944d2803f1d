//! A model as vertices and indices.

use std::collections::HashMap;
use std::ops::Range;

use cluster::model::{Model, Piece, Solid};
use cluster::{ObjectId, Position};
use glam::Vec3;

use super::bounds::{Bounds, bounds_of};
use super::colouring::Palette;
use super::options::ViewOptions;
use crate::task::Failure;

const LIMIT_COLOUR: [u8; 3] = [255, 90, 200];
/// OpenGL takes offsets into a buffer as 32-bit signed numbers.
const MAX_INDICES: usize = i32::MAX as usize / 4;

#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Vertex {
    pub position: Position,
    /// The number of its object, as a float since old OpenGL has no integer attributes.
    pub object: f32,
    pub colour: [u8; 4],
}

/// Where one solid's indices are.
pub struct Ranges {
    pub triangles: Range<usize>,
    pub edges: Range<usize>,
    pub boxes: Range<usize>,
}

#[derive(Default)]
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
    pub solids: Vec<Ranges>,
    numbers: HashMap<ObjectId, f32>,
}

impl Mesh {
    pub fn new(model: &Model, palette: &Palette, options: ViewOptions) -> Result<Self, Failure> {
        let mut mesh = Self::default();
        for solid in &model.solids {
            mesh.number(solid.made_by);
            let triangles = mesh.range(|mesh| {
                for piece in &solid.pieces {
                    mesh.add_piece(solid, piece, palette);
                }
            });
            let edges = mesh.range(|mesh| {
                if !options.wireframe {
                    return;
                }
                for at in triangles.clone().step_by(3) {
                    mesh.indices.extend([0, 1, 1, 2, 2, 0].map(|corner| mesh.indices[at + corner]));
                }
            });
            let boxes = mesh.range(|mesh| {
                for piece in &solid.pieces {
                    if options.boxes {
                        mesh.add_box(
                            bounds_of(piece),
                            palette.colour(solid, piece, piece.triangles[0].geometry),
                        );
                    }
                    if let Some([a, b, c, x, y, z]) = piece.limit.filter(|_| options.limits) {
                        mesh.add_box(
                            Bounds { low: Vec3::new(a, b, c), high: Vec3::new(x, y, z) },
                            LIMIT_COLOUR,
                        );
                    }
                }
            });
            mesh.solids.push(Ranges { triangles, edges, boxes });
            if mesh.indices.len() > MAX_INDICES {
                return Err("This is too much to draw at once; show one BLAS instead.".into());
            }
        }
        Ok(mesh)
    }

    pub fn number_of(&self, id: ObjectId) -> Option<f32> {
        self.numbers.get(&id).copied()
    }

    /// Whether it has this object and others too.
    pub fn has_part(&self, id: ObjectId) -> bool {
        self.numbers.contains_key(&id) && self.numbers.len() > 1
    }

    fn number(&mut self, id: ObjectId) -> f32 {
        let next = self.numbers.len() as f32;
        *self.numbers.entry(id).or_insert(next)
    }

    fn range(&mut self, add: impl FnOnce(&mut Self)) -> Range<usize> {
        let start = self.indices.len();
        add(self);
        start..self.indices.len()
    }

    /// Returns the index of the first.
    fn add_vertices(
        &mut self,
        positions: &[Position],
        object: f32,
        [red, green, blue]: [u8; 3],
    ) -> u32 {
        let first = self.vertices.len() as u32;
        self.vertices.extend(positions.iter().map(|&position| Vertex {
            position,
            object,
            colour: [red, green, blue, 255],
        }));
        first
    }

    fn add_piece(&mut self, solid: &Solid, piece: &Piece, palette: &Palette) {
        let object = self.number(piece.made_by);
        let geometry = piece.triangles[0].geometry;
        if palette.varies_by_triangle() && piece.triangles.iter().any(|it| it.geometry != geometry)
        {
            for triangle in &piece.triangles {
                let corners = triangle.corners.map(|it| piece.positions[it as usize]);
                let first = self.add_vertices(
                    &corners,
                    object,
                    palette.colour(solid, piece, triangle.geometry),
                );
                self.indices.extend(first..first + 3);
            }
        } else {
            let first =
                self.add_vertices(&piece.positions, object, palette.colour(solid, piece, geometry));
            self.indices.extend(
                piece.triangles.iter().flat_map(|it| it.corners.map(|corner| first + corner)),
            );
        }
    }

    fn add_box(&mut self, bounds: Bounds, colour: [u8; 3]) {
        let first = self.add_vertices(&bounds.corners().map(Into::into), -1.0, colour);
        for (corner, axis) in (0..8)
            .flat_map(|corner| [1, 2, 4].map(|axis| (corner, axis)))
            .filter(|it| it.0 & it.1 == 0)
        {
            self.indices.extend([first + corner, first + (corner | axis)]);
        }
    }
}
