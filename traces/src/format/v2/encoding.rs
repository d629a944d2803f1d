//! Structs that can grow, and kinds that can be added to. Numbers are bincode's, as in version 1.

use crate::format::limits;
use crate::format::unknown::{UnknownPart, UnknownParts, shortened};

/// Why bytes cannot be decoded.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    Malformed,
    MustUnderstand(UnknownPart),
}

/// A type that can be a member of a struct in the file.
pub trait Member: Sized {
    fn encode(&self, to: &mut Encoder);

    fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal>;
}

/// What comes before an event, or before a gap's reason, and says which struct follows.
pub struct Kind<'a> {
    pub number: u32,
    /// Only for the messages of a reader that does not know the number.
    pub name: &'a str,
    /// Such a reader has to refuse the file, since it would give wrong results without this.
    pub must_understand: bool,
}

impl Kind<'static> {
    pub const fn skippable(number: u32, name: &'static str) -> Self {
        Self { number, name, must_understand: false }
    }

    pub const fn essential(number: u32, name: &'static str) -> Self {
        Self { number, name, must_understand: true }
    }
}

#[derive(Default)]
pub struct Encoder(Vec<u8>);

impl Encoder {
    pub fn into_bytes(self) -> Vec<u8> {
        self.0
    }

    pub fn put(&mut self, member: &impl Member) -> &mut Self {
        member.encode(self);
        self
    }

    pub fn number(&mut self, number: u64) -> &mut Self {
        bincode::encode_into_std_write(number, &mut self.0, bincode::config::standard())
            .expect("a vector takes any bytes");
        self
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.number(bytes.len() as u64).0.extend_from_slice(bytes);
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes(text.as_bytes())
    }

    pub fn kind(&mut self, kind: &Kind<'_>) -> &mut Self {
        self.put(&kind.number).text(kind.name).put(&kind.must_understand)
    }

    /// Writes a struct: the length of its members, and then those.
    pub fn structure(&mut self, members: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let start = self.0.len();
        members(self);
        let length = self.0.len() - start;
        self.number(length as u64);
        self.0[start..].rotate_left(length);
        self
    }
}

pub struct Decoder<'a> {
    /// The rest of the innermost struct.
    rest: &'a [u8],
    unknown: &'a mut UnknownParts,
    memory_left: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8], unknown: &'a mut UnknownParts) -> Self {
        Self { rest: bytes, unknown, memory_left: limits::DECODED_BYTES }
    }

    pub fn bytes_left(&self) -> usize {
        self.rest.len()
    }

    pub fn note(&mut self, part: UnknownPart) {
        self.unknown.note(part);
    }

    pub fn get<T: Member>(&mut self) -> Result<T, Refusal> {
        T::decode(self)
    }

    pub fn number(&mut self) -> Result<u64, Refusal> {
        let (number, size) = bincode::decode_from_slice(self.rest, bincode::config::standard())
            .map_err(|_| Refusal::Malformed)?;
        self.rest = &self.rest[size..];
        Ok(number)
    }

    /// The length of something whose elements take at least a byte each.
    fn length(&mut self) -> Result<usize, Refusal> {
        let length = self.number()?;
        if length <= self.rest.len() as u64 { Ok(length as usize) } else { Err(Refusal::Malformed) }
    }

    pub fn bytes(&mut self) -> Result<&'a [u8], Refusal> {
        let length = self.length()?;
        self.rest.split_off(..length).ok_or(Refusal::Malformed)
    }

    pub fn text(&mut self) -> Result<&'a str, Refusal> {
        str::from_utf8(self.bytes()?).map_err(|_| Refusal::Malformed)
    }

    pub fn list<T>(
        &mut self,
        mut element: impl FnMut(&mut Self) -> Result<T, Refusal>,
    ) -> Result<Vec<T>, Refusal> {
        let length = self.length()?;
        let memory = length.saturating_mul(size_of::<T>());
        self.memory_left = self.memory_left.checked_sub(memory).ok_or(Refusal::Malformed)?;
        (0..length).map(|_| element(self)).collect()
    }

    pub fn kind(&mut self) -> Result<Kind<'a>, Refusal> {
        Ok(Kind { number: self.get()?, name: self.text()?, must_understand: self.get()? })
    }

    /// Reads a struct, and skips whatever `members` leaves of it.
    pub fn structure<T>(
        &mut self,
        name: &'static str,
        members: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let inside = self.bytes()?;
        let after = std::mem::replace(&mut self.rest, inside);
        let value = members(self)?;
        if !self.rest.is_empty() {
            self.note(UnknownPart::Members { of: name });
        }
        self.rest = after;
        Ok(value)
    }

    /// Skips the struct of an unknown kind, unless it must be understood. `part` gets its number and name.
    pub fn skip_unknown(
        &mut self,
        kind: &Kind<'_>,
        part: impl FnOnce(u32, String) -> UnknownPart,
    ) -> Result<UnknownPart, Refusal> {
        self.bytes()?;
        let part = part(kind.number, shortened(kind.name));
        if kind.must_understand {
            return Err(Refusal::MustUnderstand(part));
        }
        self.note(part.clone());
        Ok(part)
    }
}

/// Makes a type a struct of the file, with its members in this order.
///
/// Members that older files lack go after `; added`, and are read as their default from those.
macro_rules! structure {
    ($type:ident { $($member:ident),* $(; added $($added:ident),*)? }) => {
        impl Member for $type {
            fn encode(&self, to: &mut Encoder) {
                to.structure(|to| to$(.put(&self.$member))*$($(.put(&self.$added))*)?);
            }

            fn decode(from: &mut Decoder<'_>) -> Result<Self, Refusal> {
                from.structure(stringify!($type), |from| {
                    Ok(Self {
                        $($member: from.get()?,)*
                        $($($added: match from.bytes_left() {
                            0 => Default::default(),
                            _ => from.get()?,
                        },)*)?
                    })
                })
            }
        }
    };
}
pub(super) use structure;

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq)]
    struct Old {
        first: u32,
    }
    structure!(Old { first });

    #[derive(Debug, PartialEq)]
    struct New {
        first: u32,
        second: String,
    }
    structure!(New { first; added second });

    /// Writes a value and a number after it, and reads the value as another type.
    fn read_as<T: Member>(value: &impl Member) -> (T, Vec<UnknownPart>) {
        let mut encoder = Encoder::default();
        encoder.put(value).number(77);
        let mut unknown = UnknownParts::default();
        let mut decoder = Decoder::new(&encoder.0, &mut unknown);
        let read = decoder.get().unwrap();
        assert_eq!(decoder.number(), Ok(77));
        (read, unknown.iter().cloned().collect())
    }

    #[test]
    fn a_struct_that_has_grown_is_read_in_both_directions() {
        let new = New { first: 300, second: "x".repeat(400) };
        assert_eq!(read_as(&new), (Old { first: 300 }, vec![UnknownPart::Members { of: "Old" }]));
        assert_eq!(read_as(&Old { first: 1 }), (New { first: 1, second: String::new() }, vec![]));
        assert_eq!(read_as(&new), (new, vec![]));
    }
}
