//! A command's body, which says where each of its arrays is and how it is coded.

#[derive(Clone, Debug)]
pub enum BodyPlace {
    Inline(Body),
    /// The file offset of a body block.
    Block(u64),
}

#[derive(Clone, Debug)]
pub struct Body {
    pub records: u32,
    /// The offset of the body before it in its series.
    pub previous: Option<u64>,
    /// It can be read without that one.
    pub is_key: bool,
    /// The addresses are in the order of the series, like the records, and not in the command's.
    pub addresses_follow_records: bool,
    /// In the order of docs/trace-format-bodies.md. Columns that are missing at the end are empty.
    pub arrays: Vec<Array>,
}

impl Body {
    /// The arrays that come before the columns.
    pub const LEADING_ARRAYS: usize = 7;

    /// The arrays that this release knows. A column has two, and the vertices have their links as well.
    pub const KNOWN_ARRAYS: usize = Self::LEADING_ARRAYS + 2 * cluster::Source::ALL.len() + 1;
}

#[derive(Clone, Debug)]
pub struct Array {
    pub size: u32,
    pub predictor: Predictor,
    pub data: ArrayData,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Predictor {
    /// The data is the array.
    Plain,
    /// There is no data: the array is as it was in the previous command.
    Same,
    /// Each word is predicted by the one this many before it, or by 0 if this is 0.
    Lag(u8),
    /// Each word is predicted from its values in this many commands before: 1, 2 or 3.
    Past(u8),
    /// The differences from a prediction are packed into as few bits as they need.
    Packed(packing::Prediction),
    /// The number of one that a later release has added.
    Unknown(u32),
}

impl Predictor {
    /// How many earlier commands it needs. `None` if it is not valid, or not known.
    pub fn pasts(self) -> Option<usize> {
        match self {
            Self::Plain | Self::Lag(_) => Some(0),
            Self::Same => Some(1),
            Self::Past(commands) => (commands > 0).then_some(commands.into()),
            Self::Packed(prediction) => prediction.is_valid().then_some(prediction.pasts.into()),
            Self::Unknown(_) => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum ArrayData {
    Inline(Vec<u8>),
    /// The file offset of a data block for each chunk.
    Blocks(Vec<u64>),
}
