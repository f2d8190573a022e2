//! A number's place and coding in a frame, as a DBC signal describes them.

/// How a field's bits stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// A whole number from zero.
    Unsigned,
    /// Two's complement.
    Signed,
    /// IEEE 754, of 32 or 64 bits.
    Float,
}

/// Where a number lies in a frame: `value = raw * factor + offset`.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// The least significant bit or, if big-endian, the most. Bit 8 is the lowest of byte 1.
    pub start: usize,
    /// From 1 to 64.
    pub bits: usize,
    /// Motorola's byte order, not Intel's.
    pub big_endian: bool,
    /// What the bits mean.
    pub coding: Coding,
    /// The value of one count.
    pub factor: f64,
    /// The value of no counts.
    pub offset: f64,
    /// The least and the most that the value may be, if narrower than the bits allow.
    pub limits: Option<(f64, f64)>,
}

impl Field {
    /// A plain little-endian count.
    pub(crate) fn unsigned(start: usize, bits: usize) -> Self {
        Self {
            start,
            bits,
            big_endian: false,
            coding: Coding::Unsigned,
            factor: 1.0,
            offset: 0.0,
            limits: None,
        }
    }

    /// Why the field cannot be used in a frame of `length` bytes, if it cannot.
    pub fn defect(&self, length: usize) -> Option<&'static str> {
        if !(1..=64).contains(&self.bits) {
            Some("must have from 1 to 64 bits")
        } else if self.coding == Coding::Float && ![32, 64].contains(&self.bits) {
            Some("is a float, so it must have 32 or 64 bits")
        } else if self.start >= 8 * length || self.places().any(|place| place >= 8 * length) {
            Some("does not fit in its message")
        } else if !self.factor.is_normal() || !self.offset.is_finite() {
            Some("needs a finite offset, and a finite factor other than zero")
        } else if self.limits.is_some_and(|(least, most)| least > most) {
            Some("has a minimum above its maximum")
        } else {
            None
        }
    }

    /// Whether two fields share a bit.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.places().any(|bit| other.places().any(|place| place == bit))
    }

    /// Each bit's place in the frame, from the least significant.
    pub(crate) fn places(&self) -> impl Iterator<Item = usize> {
        (0..self.bits).map(|bit| match self.big_endian {
            false => self.start + bit,
            // With each byte's bits counted from the top, a big-endian field is contiguous.
            true => ((self.start ^ 7) + self.bits - 1 - bit) ^ 7,
        })
    }

    /// The largest raw pattern.
    pub fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// A counter's first raw value, and how many it takes before it wraps.
    pub fn counter_range(&self) -> (u64, u64) {
        let all = self.mask().min(u32::MAX.into()) + 1;
        let Some((least, most)) = self.limits else { return (0, all) };
        let raw = |limit: f64| ((limit - self.offset) / self.factor).round();
        let (first, last) = (raw(least).min(raw(most)), raw(least).max(raw(most)));
        let first = if self.coding == Coding::Unsigned { first.max(0.0) } else { first };
        let last = last.min(self.mask() as f64);
        match (last - first + 1.0) as u64 {
            modulus if (1..all).contains(&modulus) => (first as i64 as u64 & self.mask(), modulus),
            _ => (0, all),
        }
    }

    /// A counter's raw value after this many counts.
    pub(crate) fn count(&self, counts: u32) -> u64 {
        let (first, modulus) = self.counter_range();
        first.wrapping_add(u64::from(counts) % modulus)
    }

    pub(crate) fn read(&self, data: &[u8]) -> u64 {
        self.places()
            .enumerate()
            .fold(0, |raw, (bit, place)| raw | u64::from(data[place / 8] >> (place % 8) & 1) << bit)
    }

    /// Writes the low bits of `raw`.
    pub(crate) fn write(&self, data: &mut [u8], raw: u64) {
        for (bit, place) in self.places().enumerate() {
            let byte = &mut data[place / 8];
            *byte = *byte & !(1 << (place % 8)) | ((raw >> bit & 1) as u8) << (place % 8);
        }
    }

    /// Brings a value within the limits, and says whether it was outside them.
    pub(crate) fn limit(&self, value: f64) -> (f64, bool) {
        // A count that stands for a limit may miss it by a rounding error.
        let slack = match self.coding {
            Coding::Float => value.abs().min(f64::MAX) * f64::from(f32::EPSILON),
            _ => self.factor.abs() * 1e-6,
        };
        match self.limits {
            Some((least, _)) if value < least - slack => (least, true),
            Some((_, most)) if value > most + slack => (most, true),
            _ => (value, false),
        }
    }

    /// The bits nearest to a value, and whether it had to saturate.
    pub fn encode(&self, value: f64) -> (u64, bool) {
        let (value, limited) = self.limit(value);
        let counts = (value - self.offset) / self.factor;
        let (least, most) = match (self.coding, self.bits) {
            (Coding::Float, 64) => return (counts.to_bits(), limited),
            (Coding::Float, _) if counts.is_infinite() => return ((counts as f32).to_bits().into(), limited),
            (Coding::Float, _) => {
                let most = f64::from(f32::MAX);
                let single = counts.clamp(-most, most) as f32;
                return (single.to_bits().into(), limited || counts.abs() > most);
            }
            (Coding::Unsigned, _) => (0, i128::from(self.mask())),
            (Coding::Signed, bits) => (-1 << (bits - 1), (1 << (bits - 1)) - 1),
        };
        let nearest = counts.round_ties_even() as i128;
        let held = nearest.clamp(least, most);
        (held as u64 & self.mask(), limited || held != nearest || counts.is_nan())
    }

    pub(crate) fn decode(&self, raw: u64) -> f64 {
        let counts = match (self.coding, self.bits) {
            (Coding::Float, 64) => f64::from_bits(raw),
            (Coding::Float, _) => f32::from_bits(raw as u32).into(),
            (Coding::Unsigned, _) => raw as f64,
            (Coding::Signed, bits) => ((raw << (64 - bits)) as i64 >> (64 - bits)) as f64,
        };
        counts * self.factor + self.offset
    }
}
