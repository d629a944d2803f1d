//! What a number is predicted from.

/// The same bytes of the array in earlier commands, latest first. Those that are not used may be empty.
pub type Past<'a> = [&'a [u8]; 3];

/// What an array is read as. Any bytes can be read as any of these without loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Integer32,
    /// Predicted by value, which stays close when the exponent or the sign changes.
    Float32,
    Integer16,
}

impl Number {
    pub fn size(self) -> usize {
        match self {
            Self::Integer32 | Self::Float32 => 4,
            Self::Integer16 => 2,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prediction {
    pub number: Number,
    /// How many numbers an element of the array has, such as 3 for a position. Each gets widths of its own.
    pub components: u8,
    /// How many earlier commands a number is predicted from.
    pub pasts: u8,
    /// The prediction is taken to be as far off as it was for the element before.
    pub uses_neighbour: bool,
}

impl Prediction {
    pub const MAX_COMPONENTS: u8 = 32;

    pub fn is_valid(self) -> bool {
        (1..=Self::MAX_COMPONENTS).contains(&self.components) && self.pasts <= 3
    }

    /// Sets each of `out` to `combine` of itself and the prediction from the past for its number.
    #[inline(always)]
    pub(crate) fn apply(self, past: Past<'_>, out: &mut [u32], combine: impl Fn(u32, u32) -> u32) {
        let word = |bytes: [u8; 4]| u32::from_le_bytes(bytes);
        match (self.number, self.pasts) {
            (_, 0) => {}
            (Number::Float32, 2) => {
                let predict = |[a, b]: [u32; 2]| usable(float(a) - float(b) + float(a), a);
                each(past, word, predict, out, combine);
            }
            (Number::Float32, 3) => {
                let predict = |[a, b, c]: [u32; 3]| {
                    let step = float(a) - float(b);
                    usable(step + step + step + float(c), a)
                };
                each(past, word, predict, out, combine);
            }
            (Number::Integer32 | Number::Float32, pasts) => {
                as_integers(pasts, past, word, out, combine);
            }
            (Number::Integer16, pasts) => as_integers(pasts, past, widened, out, combine),
        }
    }
}

#[inline(always)]
pub fn widened(bytes: [u8; 2]) -> u32 {
    i32::from(i16::from_le_bytes(bytes)) as u32
}

#[inline(always)]
fn float(bits: u32) -> f32 {
    f32::from_bits(bits)
}

/// The bits of a prediction, or `otherwise` where processors could disagree on them: they differ in their
/// NaNs, and a thread may be set to flush tiny numbers to zero.
#[inline(always)]
fn usable(prediction: f32, otherwise: u32) -> u32 {
    const TWO_TO_MINUS_64: u32 = 0x1f80_0000;
    const INFINITY: u32 = 0x7f80_0000;
    let magnitude = prediction.abs().to_bits();
    if (TWO_TO_MINUS_64..INFINITY).contains(&magnitude) { prediction.to_bits() } else { otherwise }
}

#[inline(always)]
fn as_integers<const SIZE: usize>(
    pasts: u8,
    past: Past<'_>,
    read: impl Fn([u8; SIZE]) -> u32,
    out: &mut [u32],
    combine: impl Fn(u32, u32) -> u32,
) {
    let linear = |[a, b]: [u32; 2]| a.wrapping_sub(b).wrapping_add(a);
    let quadratic = |[a, b, c]: [u32; 3]| a.wrapping_sub(b).wrapping_mul(3).wrapping_add(c);
    match pasts {
        1 => each(past, read, |[a]: [u32; 1]| a, out, combine),
        2 => each(past, read, linear, out, combine),
        _ => each(past, read, quadratic, out, combine),
    }
}

#[inline(always)]
fn each<const SIZE: usize, const PASTS: usize>(
    past: Past<'_>,
    read: impl Fn([u8; SIZE]) -> u32,
    predict: impl Fn([u32; PASTS]) -> u32,
    out: &mut [u32],
    combine: impl Fn(u32, u32) -> u32,
) {
    // The latest past stands in for those that are not used, so that one loop serves.
    let count = out.len();
    let numbers = |age: usize| &past[if age < PASTS { age } else { 0 }].as_chunks().0[..count];
    for (((out, a), b), c) in out.iter_mut().zip(numbers(0)).zip(numbers(1)).zip(numbers(2)) {
        let all = [read(*a), read(*b), read(*c)];
        *out = combine(*out, predict(std::array::from_fn(|age| all[age])));
    }
}
