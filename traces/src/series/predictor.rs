//! Codes an array as the differences between its 32-bit words and a prediction of them.
//!
//! The bits of floats are predicted as integers, which loses nothing and is close wherever the exponent
//! stays. The differences are split into byte planes, whose high ones are nearly empty.

use crate::format::body::Predictor;

/// An array is coded in chunks of this size, one for each data block.
pub const CHUNK: usize = 1 << 20;

/// Makes each byte a signed digit, so that small differences of either sign have high bytes of 0, also in
/// words that hold two 16-bit numbers.
const BIAS: u32 = 0x8080_8080;

/// Words are predicted this many at a time, which stay in the fastest cache.
const RUN: usize = 1024;
const SAMPLED_RUNS: usize = 64;
const SAMPLE: usize = 32;

type Word = [u8; 4];

fn words(bytes: &[u8]) -> &[Word] {
    bytes.as_chunks().0
}

fn value(word: &Word) -> u32 {
    u32::from_le_bytes(*word)
}

/// Fills `out` with the predictions for the words from `start` on. `known` is the array itself, as far as
/// it is known, and `past` the same array in earlier commands, latest first.
fn predict(predictor: Predictor, known: &[Word], past: &[&[u8]], start: usize, out: &mut [u32]) {
    let end = start + out.len();
    let earlier = |age: usize| words(past[age])[start..end].iter().map(value);
    match predictor {
        Predictor::Past(1) => out.iter_mut().zip(earlier(0)).for_each(|(out, a)| *out = a),
        Predictor::Past(2) => (out.iter_mut().zip(earlier(0).zip(earlier(1))))
            .for_each(|(out, (a, b))| *out = a.wrapping_mul(2).wrapping_sub(b)),
        Predictor::Past(_) => (out.iter_mut().zip(earlier(0).zip(earlier(1)).zip(earlier(2))))
            .for_each(|(out, ((a, b), c))| {
                *out = a.wrapping_sub(b).wrapping_mul(3).wrapping_add(c)
            }),
        Predictor::Lag(lag @ 1..) if !known.is_empty() => {
            let (none, rest) =
                out.split_at_mut(usize::from(lag).saturating_sub(start).min(end - start));
            none.fill(0);
            let from = (start + none.len()).saturating_sub(lag.into());
            rest.iter_mut().zip(&known[from..]).for_each(|(out, word)| *out = value(word));
        }
        Predictor::Lag(_)
        | Predictor::Plain
        | Predictor::Same
        | Predictor::Packed(_)
        | Predictor::Unknown(_) => out.fill(0),
    }
}

/// About how many bits the differences take in a sample of an array's words.
#[derive(Default)]
struct Cost {
    bits: u32,
    words: u32,
}

fn cost(predictor: Predictor, array: &[u8], past: &[&[u8]]) -> Cost {
    let all = words(array);
    let mut predictions = [0; SAMPLE];
    let mut total = Cost::default();
    for start in (0..all.len()).step_by(all.len().div_ceil(SAMPLED_RUNS).max(SAMPLE)) {
        let predictions = &mut predictions[..SAMPLE.min(all.len() - start)];
        predict(predictor, all, past, start, predictions);
        for (word, prediction) in all[start..].iter().zip(predictions) {
            let difference = value(word).wrapping_sub(*prediction) as i32;
            total.bits += 32 - difference.unsigned_abs().leading_zeros();
            total.words += 1;
        }
    }
    total
}

/// `alone` is what suits the array when there is no past.
pub fn choose(array: &[u8], alone: Predictor, past: &[&[u8]]) -> Predictor {
    if past.is_empty() || array.is_empty() {
        return alone;
    }
    if past[0] == array {
        return Predictor::Same;
    }
    let sampled = cost(alone, array, past);
    let mut best = alone;
    // zstd finds repeats in plain bytes that the planes would hide.
    let mut fewest_bits = if alone == Predictor::Plain { 6 * sampled.words } else { sampled.bits };
    for candidate in (1..=past.len() as u8).map(Predictor::Past) {
        let bits = cost(candidate, array, past).bits;
        if bits < fewest_bits {
            best = candidate;
            fewest_bits = bits;
        }
    }
    best
}

/// Gives the coded form of the chunk that starts at byte `start`. Bytes after the last whole word stay.
pub fn encode<'a>(
    predictor: Predictor,
    array: &'a [u8],
    past: &[&[u8]],
    start: usize,
    out: &'a mut Vec<u8>,
) -> &'a [u8] {
    let chunk = &array[start..array.len().min(start + CHUNK)];
    if predictor == Predictor::Plain {
        return chunk;
    }
    let (own, tail) = chunk.as_chunks::<4>();
    out.resize(chunk.len(), 0);
    out[4 * own.len()..].copy_from_slice(tail);
    let mut digits = [0; RUN];
    for (at, run) in (0..).step_by(RUN).zip(own.chunks(RUN)) {
        let digits = &mut digits[..run.len()];
        predict(predictor, words(array), past, start / 4 + at, digits);
        for (digit, word) in digits.iter_mut().zip(run) {
            *digit = value(word).wrapping_sub(*digit).wrapping_add(BIAS) ^ BIAS;
        }
        for (shift, plane) in [0, 8, 16, 24].into_iter().zip(out.chunks_exact_mut(own.len())) {
            plane[at..]
                .iter_mut()
                .zip(&*digits)
                .for_each(|(byte, digit)| *byte = (digit >> shift) as u8);
        }
    }
    out
}

/// Appends the next chunk to `array`. `past` has the arrays that the predictor needs, at full size.
pub fn decode(predictor: Predictor, coded: &[u8], past: &[&[u8]], array: &mut Vec<u8>) {
    let start = array.len() / 4;
    let count = coded.len() / 4;
    if predictor == Predictor::Plain || count == 0 {
        return array.extend_from_slice(coded);
    }
    let mut values = [0; RUN];
    for at in (0..count).step_by(RUN) {
        let values = &mut values[..RUN.min(count - at)];
        predict(predictor, &[], past, start + at, values);
        let [a, b, c, d] = [0, 1, 2, 3].map(|plane| &coded[plane * count + at..][..values.len()]);
        for (value, (((a, b), c), d)) in values.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
            let digits =
                u32::from(*a) | u32::from(*b) << 8 | u32::from(*c) << 16 | u32::from(*d) << 24;
            *value = value.wrapping_add((digits ^ BIAS).wrapping_sub(BIAS)).to_le();
        }
        array.extend_from_slice(bytemuck::cast_slice(values));
    }
    if let Predictor::Lag(lag @ 1..) = predictor {
        let all = array.as_chunks_mut::<4>().0;
        let lag = usize::from(lag);
        for at in start.max(lag)..all.len() {
            all[at] = value(&all[at]).wrapping_add(value(&all[at - lag])).to_le_bytes();
        }
    }
    array.extend_from_slice(&coded[4 * count..]);
}
