//! The ways to colour triangles.

use std::collections::HashMap;
use std::sync::Arc;

use cluster::check::Severity;
use cluster::model::{Model, Piece, Solid, distinct_colour};
use cluster::stats::{Figure, Stats};
use cluster::{Frame, ObjectId, ObjectKind, byte_size, counted};

use crate::content::scale::Scale;
use crate::document::findings::RecordFinding;

type Colour = [u8; 3];
pub type Legend = Vec<(Colour, String)>;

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
    /// The heat map takes the place of the triangles.
    Steps,
    Figure(Figure),
}

impl Colouring {
    pub fn all() -> impl Iterator<Item = Self> {
        let is_drawn =
            |kind: &ObjectKind| matches!(kind, ObjectKind::Cluster | ObjectKind::BottomLevel);
        // Age and size have colourings of their own, which need no stats.
        let figures = Figure::ALL.iter().copied().filter(move |it| {
            !matches!(it, Figure::Age | Figure::Size) && it.kinds().iter().any(is_drawn)
        });
        let own =
            [Self::Cluster, Self::Geometry, Self::Age, Self::Size, Self::Finding, Self::Steps];
        own.into_iter().chain(figures.map(Self::Figure))
    }

    pub fn name(self) -> String {
        let by = match self {
            Self::Cluster => "cluster",
            Self::Geometry => "geometry",
            Self::Age => "age",
            Self::Size => "size",
            Self::Finding => "finding",
            Self::Steps => "traversal steps",
            Self::Figure(figure) if !figure.kinds().contains(&ObjectKind::Cluster) => {
                return format!("By its BLAS's {}", figure.name());
            }
            Self::Figure(figure) => figure.name(),
        };
        format!("By {by}")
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
    /// The values of the figure that it goes by.
    values: HashMap<ObjectId, f64>,
    scale: Option<Scale>,
}

pub fn ramp(share: f32) -> Colour {
    let (from, share) = if share < 0.5 { (0, 2.0 * share) } else { (1, 2.0 * share - 1.0) };
    std::array::from_fn(|it| {
        egui::lerp(f32::from(RAMP[from][it])..=f32::from(RAMP[from + 1][it]), share) as u8
    })
}

impl Palette {
    pub fn new(
        colouring: Colouring,
        model: &Model,
        now: Frame,
        found: &[Arc<[RecordFinding]>],
        stats: Option<&Stats>,
    ) -> Self {
        let pieces = || model.solids.iter().flat_map(|solid| &solid.pieces);
        let has_bytes = pieces().all(|piece| piece.size.is_some());
        let mut palette = Self {
            colouring,
            now,
            range: None,
            has_bytes,
            findings: HashMap::new(),
            values: HashMap::new(),
            scale: None,
        };
        let measures = || pieces().map(|piece| palette.measure(piece));
        palette.range = measures().min().zip(measures().max());
        for finding in found.iter().flat_map(|all| all.iter()).map(|it| &it.finding) {
            let Some(id) = finding
                .place
                .and_then(|it| Some(ObjectId { command: it.command, record: it.record? }))
            else {
                continue;
            };
            let worst = palette.findings.entry(id).or_insert(finding.severity);
            *worst = finding.severity.min(*worst);
        }
        if let (Colouring::Figure(figure), Some(stats)) = (colouring, stats) {
            let objects =
                [ObjectKind::Cluster, ObjectKind::BottomLevel].map(|kind| stats.distinct(kind));
            let values = objects.iter().flatten().filter_map(|it| Some((it.id, it.value(figure)?)));
            palette.values = values.collect();
            let shown = model
                .solids
                .iter()
                .flat_map(|solid| solid.pieces.iter().map(move |it| (solid, it)));
            palette.scale =
                Scale::of(shown.filter_map(|(solid, piece)| palette.value(solid, piece)));
        }
        palette
    }

    /// That of the CLAS, or else of its BLAS.
    fn value(&self, solid: &Solid, piece: &Piece) -> Option<f64> {
        self.values.get(&piece.made_by).or(self.values.get(&solid.made_by)).copied()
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
            Colouring::Cluster | Colouring::Steps => piece.colour(),
            Colouring::Figure(_) => match self.scale.zip(self.value(solid, piece)) {
                Some((scale, value)) => ramp(scale.share(value) as f32),
                None => NEUTRAL,
            },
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

    pub fn legend(&self) -> Legend {
        if let Colouring::Figure(figure) = self.colouring {
            let Some(scale) = self.scale else { return vec![(NEUTRAL, "not known".to_owned())] };
            let shares: &[f64] = if scale.varies() { &[0.0, 0.5, 1.0] } else { &[0.0] };
            let entry = |&share: &f64| (ramp(share as f32), figure.text(scale.value_at(share)));
            return shares.iter().map(entry).collect();
        }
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
