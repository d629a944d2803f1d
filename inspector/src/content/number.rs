//! The values in a filter.

use std::cmp::Ordering;

/// Integers stay exact, since an address has more bits than a double.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Integer(i128),
    Real(f64),
}

impl From<bool> for Number {
    fn from(holds: bool) -> Self {
        Self::Integer(holds.into())
    }
}

impl From<u64> for Number {
    fn from(value: u64) -> Self {
        Self::Integer(value.into())
    }
}

impl Number {
    pub fn real(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Real(value) => value,
        }
    }

    /// Absent if it has a fraction.
    pub fn integer(self) -> Option<i128> {
        match self {
            Self::Integer(value) => Some(value),
            Self::Real(value) => (value.fract() == 0.0).then_some(value as i128),
        }
    }

    pub fn is_true(self) -> bool {
        self.real() != 0.0
    }

    pub fn compare(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(&b),
            // Adding zero turns -0 into 0.
            _ => (self.real() + 0.0).total_cmp(&(other.real() + 0.0)),
        }
    }

    /// There is no result after an overflow or a division by zero.
    pub fn combine(
        self,
        other: Self,
        of_integers: fn(i128, i128) -> Option<i128>,
        of_reals: fn(f64, f64) -> f64,
    ) -> Option<Self> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => of_integers(a, b).map(Self::Integer),
            _ => Some(of_reals(self.real(), other.real()))
                .filter(|it| it.is_finite())
                .map(Self::Real),
        }
    }
}
