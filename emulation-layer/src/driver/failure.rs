//! The ways in which the settings can make the emulated driver fail.

use std::str::FromStr;

use cluster::ClusterId;

/// A geometry flag that no program can set, with which a CLAS carries [`Failure::FetchPositions`] to its proxy.
pub const FETCHES_WRONG_POSITIONS: u32 = 0x80;

/// Which moves fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailingMoves {
    Any,
    Of(ClusterId),
}

impl FromStr for FailingMoves {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("any") {
            return Ok(Self::Any);
        }
        text.parse().map(Self::Of).map_err(|_| "expected a cluster ID, or any")
    }
}

/// docs/emulation.md says what each does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Failure {
    #[default]
    Lose,
    Hang,
    Crash,
    Drop,
    Shift,
    SkipTruncation,
    OverrunScratch,
    OverrunDestination,
    Misalign,
    Overlap,
    Oversize,
    Undersize,
    NoSize,
    Rotate,
    Flip,
    Reorder,
    LoseOpaque,
    LoseCullDisable,
    WrongClusterId,
    WrongGeometryIndex,
    FetchPositions,
}

impl FromStr for Failure {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = [
            ("lose", Self::Lose),
            ("hang", Self::Hang),
            ("crash", Self::Crash),
            ("drop", Self::Drop),
            ("shift", Self::Shift),
            ("skip-truncation", Self::SkipTruncation),
            ("overrun-scratch", Self::OverrunScratch),
            ("overrun-destination", Self::OverrunDestination),
            ("misalign", Self::Misalign),
            ("overlap", Self::Overlap),
            ("oversize", Self::Oversize),
            ("undersize", Self::Undersize),
            ("no-size", Self::NoSize),
            ("rotate", Self::Rotate),
            ("flip", Self::Flip),
            ("reorder", Self::Reorder),
            ("lose-opaque", Self::LoseOpaque),
            ("lose-cull-disable", Self::LoseCullDisable),
            ("wrong-cluster-id", Self::WrongClusterId),
            ("wrong-geometry-index", Self::WrongGeometryIndex),
            ("fetch-positions", Self::FetchPositions),
        ];
        let found = all.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found
            .map(|(_, failure)| *failure)
            .ok_or_else(|| format!("expected one of {}", all.map(|it| it.0).join(", ")))
    }
}
