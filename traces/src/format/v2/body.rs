//! Bodies, their arrays, and the numbers of the predictors.

use packing::{Number, Prediction};

use super::encoding::{Decoder, Encoder, Member, Refusal, structure};
use crate::format::body::{Array, ArrayData, Body, BodyPlace, Predictor};
use crate::format::unknown::UnknownPart;

impl Member for BodyPlace {
    fn encode(&self, to: &mut Encoder) {
        match self {
            Self::Inline(body) => to.put(&false).put(body),
            Self::Block(offset) => to.put(&true).put(offset),
        };
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        let is_in_block = from.get()?;
        Ok(if is_in_block { Self::Block(from.get()?) } else { Self::Inline(from.get()?) })
    }
}

impl Member for Body {
    fn encode(&self, to: &mut Encoder) {
        to.structure(|to| {
            to.put(&self.records).put(&self.previous).put(&self.is_key);
            to.put(&self.addresses_follow_records).put(&self.arrays)
        });
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        from.structure("Body", |from| {
            let mut body = Self {
                records: from.get()?,
                previous: from.get()?,
                is_key: from.get()?,
                addresses_follow_records: from.get()?,
                arrays: from.get()?,
            };
            if body.arrays.len() > Self::KNOWN_ARRAYS {
                body.arrays.truncate(Self::KNOWN_ARRAYS);
                from.note(UnknownPart::Columns);
            }
            Ok(body)
        })
    }
}

structure!(Array { size, predictor, data });

/// A number that never changes, and a parameter.
impl Member for Predictor {
    fn encode(&self, to: &mut Encoder) {
        match *self {
            Self::Plain => to.number(0).number(0),
            Self::Same => to.number(1).number(0),
            Self::Lag(words) => to.number(2).number(words.into()),
            Self::Past(commands) => to.number(3).number(commands.into()),
            Self::Packed(prediction) => to.number(4).number(packed_parameter(prediction)),
            Self::Unknown(number) => to.put(&number).number(0),
        };
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        let number = from.get()?;
        let parameter = from.number()?;
        let byte = u8::try_from(parameter).map_err(|_| Refusal::Malformed);
        Ok(match number {
            0 => Self::Plain,
            1 => Self::Same,
            2 => Self::Lag(byte?),
            3 => Self::Past(byte?),
            4 => Self::Packed(packed_prediction(parameter).ok_or(Refusal::Malformed)?),
            _ => Self::Unknown(number),
        })
    }
}

fn packed_parameter(prediction: Prediction) -> u64 {
    let Prediction { number, components, pasts, uses_neighbour } = prediction;
    let number = match number {
        Number::Integer32 => 0,
        Number::Float32 => 1,
        Number::Integer16 => 2,
    };
    u32::from_le_bytes([components, pasts, uses_neighbour.into(), number]).into()
}

fn packed_prediction(parameter: u64) -> Option<Prediction> {
    let [components, pasts, neighbour, number] = u32::try_from(parameter).ok()?.to_le_bytes();
    let number = match number {
        0 => Number::Integer32,
        1 => Number::Float32,
        2 => Number::Integer16,
        _ => return None,
    };
    (neighbour <= 1).then_some(Prediction {
        number,
        components,
        pasts,
        uses_neighbour: neighbour == 1,
    })
}

impl Member for ArrayData {
    fn encode(&self, to: &mut Encoder) {
        match self {
            Self::Inline(bytes) => to.put(&false).bytes(bytes),
            Self::Blocks(offsets) => to.put(&true).put(offsets),
        };
    }

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
        let is_in_blocks = from.get()?;
        Ok(if is_in_blocks {
            Self::Blocks(from.get()?)
        } else {
            Self::Inline(from.bytes()?.to_vec())
        })
    }
}
