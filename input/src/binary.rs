//! Numbers in binary files.

/// How a number is stored. An integer's size is 1, 2, 4 or 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

impl Number {
    pub fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Single => 4,
            Self::Double => 8,
        }
    }

    /// The number that `bytes` starts with.
    pub fn decode(self, bytes: &[u8], big_endian: bool) -> f64 {
        let bits = unsigned(&bytes[..self.size()], big_endian) as u64;
        match self {
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Single => f32::from_bits(bits as u32).into(),
            Self::Double => f64::from_bits(bits),
        }
    }
}

/// Up to 16 bytes as a whole number.
pub fn unsigned(bytes: &[u8], big_endian: bool) -> u128 {
    let append = |sum: u128, &byte: &u8| sum << 8 | u128::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}
