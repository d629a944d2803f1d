//! The ways to colour triangles.

use std::collections::HashMap;
use std::sync::Arc;

use cluster::check::Severity;
use cluster::model::{Model, Piece, Solid, distinct_colour};
use cluster::{Frame, ObjectId, byte_size, counted};

use crate::document::Found;

type Colour = [u8; 3];

const NEUTRAL: Colour = [150, 150, 155];
const ERROR: Colour = [235, 55, 45];
const WARNING: Colour = [240, 175, 45];
/// From low to high, with rising lightness.
const RAMP: [Colour; 3] = [[75, 65, 165], [45, 165, 145], [245, 220, 70]];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Colouring {
    #[default]
    Cluster,
    Geometry,
    Age,
    Size,
    Finding,
}

impl Colouring {
    pub const ALL: [Self; 5] =
        [Self::Cluster, Self::Geometry, Self::Age, Self::Size, Self::Finding];

    pub fn name(self) -> &'static str {
        match self {
            Self::Cluster => "By cluster",
            Self::Geometry => "By geometry",
            Self::Age => "By age",
            Self::Size => "By size",
            Self::Finding => "By finding",
        }
    }
}

pub struct Palette {
    colouring: Colouring,
    now: Frame,
    /// The lowest and the highest age or size.
    range: Option<(u64, u64)>,
    /// Sizes are in bytes if the program asked for them all, and else in triangles.
    has_bytes: bool,
    findings: HashMap<ObjectId, Severity>,
}

fn ramp(share: f32) -> Colour {
    let (from, share) = if share < 0.5 { (0, 2.0 * share) } else { (1, 2.0 * share - 1.0) };
    std::array::from_fn(|it| {
        egui::lerp(f32::from(RAMP[from][it])..=f32::from(RAMP[from + 1][it]), share) as u8
    })
}

impl Palette {
    pub fn new(colouring: Colouring, model: &Model, now: Frame, found: &[Arc<[Found]>]) -> Self {
        let pieces = || model.solids.iter().flat_map(|solid| &solid.pieces);
        let has_bytes = pieces().all(|piece| piece.size.is_some());
        let mut palette = Self { colouring, now, range: None, has_bytes, findings: HashMap::new() };
        let measures = || pieces().map(|piece| palette.measure(piece));
        palette.range = measures().min().zip(measures().max());
        for finding in found.iter().flat_map(|all| all.iter()).map(|it| &it.finding) {
            let Some(id) = finding
                .place
                .and_then(|it| Some(ObjectId { command: it.command, record: it.record? }))
            else {
                continue;
            };
            let gravest = palette.findings.entry(id).or_insert(finding.severity);
            *gravest = finding.severity.min(*gravest);
        }
        palette
    }

    fn measure(&self, piece: &Piece) -> u64 {
        match (self.colouring, piece.size) {
            (Colouring::Age, _) => self.now.0.saturating_sub(piece.frame.0),
            (_, Some(size)) if self.has_bytes => size.into(),
            _ => piece.triangles.len() as u64,
        }
    }

    pub fn varies_by_triangle(&self) -> bool {
        self.colouring == Colouring::Geometry
    }

    pub fn colour(&self, solid: &Solid, piece: &Piece, geometry: u32) -> Colour {
        match self.colouring {
            Colouring::Cluster => piece.colour(),
            Colouring::Geometry => distinct_colour(geometry),
            Colouring::Age | Colouring::Size => {
                let (low, high) = self.range.unwrap_or_default();
                ramp((self.measure(piece) - low) as f32 / (high - low).max(1) as f32)
            }
            Colouring::Finding => match [piece.made_by, solid.made_by]
                .iter()
                .filter_map(|id| self.findings.get(id))
                .min()
            {
                Some(Severity::Error) => ERROR,
                Some(Severity::Warning) => WARNING,
                Some(Severity::Advice) | None => NEUTRAL,
            },
        }
    }

    pub fn legend(&self) -> Vec<(Colour, String)> {
        let text = |value: u64| match self.colouring {
            Colouring::Age => format!("{} old", counted(value, "frame")),
            _ if self.has_bytes => byte_size(value),
            _ => counted(value, "triangle"),
        };
        match (self.colouring, self.range) {
            (Colouring::Finding, _) => [(ERROR, "error"), (WARNING, "warning"), (NEUTRAL, "none")]
                .map(|it| (it.0, it.1.to_owned()))
                .into(),
            (Colouring::Age | Colouring::Size, Some((low, high))) => [(RAMP[0], text(low))]
                .into_iter()
                .chain((high > low).then(|| (RAMP[2], text(high))))
                .collect(),
            _ => Vec::new(),
        }
    }
}
