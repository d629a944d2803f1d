use crate::{Malformed, Number, Past, Prediction, Stream};

struct Random(u64);

impl Random {
    fn next(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 32) as u32
    }

    /// Stretches of every width and shift, with outliers and with floats that are not ordinary.
    fn bytes(&mut self, size: usize) -> Vec<u8> {
        const ODD: [u32; 6] = [0x7fc0_0001, 0xffa0_0000, 0x7f80_0000, 0x8000_0000, 1, 0x7f7f_ffff];
        let mut bytes = Vec::new();
        while bytes.len() < size {
            let width = 1 + self.next() % 32;
            let shift = self.next() % (33 - width);
            for _ in 0..self.next() % 200 {
                let word = match self.next() % 64 {
                    0 => ODD[self.next() as usize % ODD.len()],
                    1 => self.next(),
                    _ => (self.next() as i32 >> (32 - width) << shift) as u32,
                };
                bytes.extend(word.to_le_bytes());
            }
        }
        bytes.truncate(size);
        bytes
    }
}

fn predictions(components: u8) -> Vec<Prediction> {
    let mut all = Vec::new();
    for number in [Number::Integer32, Number::Float32, Number::Integer16] {
        for pasts in 0..=3 {
            for uses_neighbour in [false, true] {
                all.push(Prediction { number, components, pasts, uses_neighbour });
            }
        }
    }
    all
}

fn both_versions(prediction: Prediction) -> [Stream; 2] {
    [Stream::new(prediction), Stream::new(prediction).portable()]
}

/// Packs in pieces of this many units.
fn pack(mut stream: Stream, array: &[u8], past: Past<'_>, units: usize) -> Vec<u8> {
    let mut packed = vec![0xa5; stream.room_for(array.len())];
    let mut size = 0;
    let step = units * stream.unit();
    for (index, piece) in array.chunks(step).enumerate() {
        let past = past.map(|it| it.get(index * step..).unwrap_or_default());
        size += stream.pack(piece, past, &mut packed[size..]);
    }
    packed.truncate(size);
    packed
}

fn unpack(
    mut stream: Stream,
    mut packed: &[u8],
    past: Past<'_>,
    size: usize,
) -> Result<Vec<u8>, Malformed> {
    let mut array = vec![0x5a; size];
    stream.unpack(&mut packed, past, &mut array)?;
    if packed.is_empty() { Ok(array) } else { Err(Malformed) }
}

fn check_round_trip(prediction: Prediction, array: &[u8], past: Past<'_>) {
    let packed = pack(Stream::new(prediction), array, past, 100);
    let portably = pack(Stream::new(prediction).portable(), array, past, 1);
    assert!(packed == portably, "{prediction:?}, {} bytes", array.len());
    for stream in both_versions(prediction) {
        let unpacked = unpack(stream, &packed, past, array.len());
        assert!(unpacked.as_deref() == Ok(array), "{prediction:?}, {} bytes", array.len());
    }
}

#[test]
fn both_versions_give_the_same_bytes_at_every_length_and_alignment() {
    let mut random = Random(1);
    let all: Vec<_> = [1, 2, 3].into_iter().flat_map(predictions).collect();
    for size in 0..800 {
        let arrays = [(); 4].map(|()| random.bytes(size + 32));
        for offset in 0..32 {
            let [array, past @ ..] = [0, 1, 2, 3].map(|it| &arrays[it][offset..][..size]);
            check_round_trip(all[random.next() as usize % all.len()], array, past);
        }
    }
}

#[test]
fn every_prediction_is_lossless_over_many_batches() {
    let mut random = Random(2);
    for prediction in (1..=Prediction::MAX_COMPONENTS).flat_map(predictions) {
        let size = 8000 + random.next() as usize % 5000;
        let [array, a, b, c] = [(); 4].map(|()| random.bytes(size));
        check_round_trip(prediction, &array, [&a, &b, &c]);
    }
}

fn words(words: impl IntoIterator<Item = u32>) -> Vec<u8> {
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

const ALONE: Prediction =
    Prediction { number: Number::Integer32, components: 1, pasts: 0, uses_neighbour: true };

/// The example in docs/trace-format-packing.md.
#[test]
fn the_bytes_are_those_of_the_documentation() {
    let array = words([0x1000_0000, 0x1000_0100, 0x1000_0300, 0x1000_0200]);
    let expected = [0xc3, 8, 0x0a, 0, 0, 0, 0x0c, 0, 0, 0, 0x08, 0, 0, 0, 1, 0, 0, 0, 0, 0x10];
    for stream in both_versions(ALONE) {
        assert_eq!(pack(stream, &array, [&[]; 3], 1), expected);
    }
}

#[test]
fn floats_are_predicted_across_zero_and_powers_of_two() {
    let at = |time: f32| words((0..32).map(|it| (it as f32 - 0.375 * time * time).to_bits()));
    let [a, b, c] = [3.0, 2.0, 1.0].map(at);
    let prediction =
        Prediction { number: Number::Float32, pasts: 3, uses_neighbour: false, ..ALONE };
    // Only the number that becomes 0 is not predicted, and is an exception.
    assert_eq!(pack(Stream::new(prediction), &at(4.0), [&a, &b, &c], 1)[..3], [0x80, 1, 6]);
}

#[test]
fn malformed_groups_are_refused() {
    let too_wide = [&[33][..], &[0; 132]].concat();
    let cases: [&[u8]; 6] = [
        &[],
        &too_wide,
        &[0x41, 32, 0, 0, 0, 0],
        &[1, 0, 0],
        &[0x80, 1, 32, 0, 0, 0, 0],
        &[0x80, 1],
    ];
    for packed in cases {
        for stream in both_versions(ALONE) {
            assert_eq!(unpack(stream, packed, [&[]; 3], 128), Err(Malformed), "{packed:?}");
        }
    }
}

#[test]
fn both_versions_read_forged_bytes_alike() {
    let mut random = Random(3);
    let mut refused = 0;
    for prediction in predictions(3).into_iter().cycle().take(3000) {
        let [array, a, b, c] = [(); 4].map(|()| random.bytes(1000));
        let mut packed = pack(Stream::new(prediction), &array, [&a, &b, &c], 9);
        for _ in 0..8 {
            let place = random.next() as usize % packed.len();
            packed[place] = random.next() as u8;
        }
        let [own, portable] =
            both_versions(prediction).map(|stream| unpack(stream, &packed, [&a, &b, &c], 1000));
        assert!(own == portable, "{prediction:?}");
        refused += usize::from(own.is_err());
    }
    assert!((100..2900).contains(&refused), "{refused} are refused");
}
