//! Spreads a figure's values along a histogram or a ramp of colours.

/// Values that differ by more than this factor get a logarithmic scale.
const WIDEST_LINEAR: f64 = 50.0;

#[derive(Clone, Copy)]
pub struct Scale {
    pub least: f64,
    pub most: f64,
}

impl Scale {
    pub fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let each = values.map(|value| Self { least: value, most: value });
        each.reduce(|a, b| Self { least: a.least.min(b.least), most: a.most.max(b.most) })
    }

    pub fn varies(self) -> bool {
        self.least < self.most
    }

    pub fn is_logarithmic(self) -> bool {
        self.least > 0.0 && self.most > WIDEST_LINEAR * self.least
    }

    /// How far along the scale a value is, from 0 to 1.
    pub fn share(self, value: f64) -> f64 {
        if self.is_logarithmic() {
            (value / self.least).ln() / (self.most / self.least).ln()
        } else if self.varies() {
            (value - self.least) / (self.most - self.least)
        } else {
            0.0
        }
    }

    pub fn value_at(self, share: f64) -> f64 {
        if self.is_logarithmic() {
            self.least * (self.most / self.least).powf(share)
        } else {
            self.least + (self.most - self.least) * share
        }
    }
}
