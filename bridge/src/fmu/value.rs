//! The types of an FMU's variables, and their values as its functions take them.

/// Each has its own pair of functions. FMI 2.0 has only those of `Float64`, `Int32`, `Boolean` and `String`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Float64,
    Float32,
    Int8,
    UInt8,
    Int16,
    UInt16,
    Int32,
    UInt32,
    Int64,
    UInt64,
    Boolean,
    /// FMI 2.0 holds a boolean in an int.
    IntBoolean,
    String,
}

impl Kind {
    /// In order, each with the name that it has in the functions of FMI 3.0 and of FMI 2.0.
    pub const ALL: [(Self, &str, &str); 13] = [
        (Self::Float64, "Float64", "Real"),
        (Self::Float32, "Float32", ""),
        (Self::Int8, "Int8", ""),
        (Self::UInt8, "UInt8", ""),
        (Self::Int16, "Int16", ""),
        (Self::UInt16, "UInt16", ""),
        (Self::Int32, "Int32", "Integer"),
        (Self::UInt32, "UInt32", ""),
        (Self::Int64, "Int64", ""),
        (Self::UInt64, "UInt64", ""),
        (Self::Boolean, "Boolean", ""),
        (Self::IntBoolean, "", "Boolean"),
        (Self::String, "String", "String"),
    ];

    /// The least and the most that it holds, if it is a whole number.
    pub fn range(self) -> Option<(i128, i128)> {
        let signed = |bits: u32| Some((-1 << (bits - 1), (1 << (bits - 1)) - 1));
        let unsigned = |bits: u32| Some((0, (1 << bits) - 1));
        match self {
            Self::Int8 => signed(8),
            Self::UInt8 => unsigned(8),
            Self::Int16 => signed(16),
            Self::UInt16 => unsigned(16),
            Self::Int32 => signed(32),
            Self::UInt32 => unsigned(32),
            Self::Int64 => signed(64),
            Self::UInt64 => unsigned(64),
            _ => None,
        }
    }

    pub fn is_boolean(self) -> bool {
        matches!(self, Self::Boolean | Self::IntBoolean)
    }

    /// The value nearest to `number`, unless the type cannot hold it.
    pub fn nearest(self, number: f64) -> Option<Number> {
        match self.range() {
            Some((least, most)) => Some(number.round() as i128)
                .filter(|whole| !number.is_nan() && (least..=most).contains(whole))
                .map(Number::Whole),
            None if self.is_boolean() => Some(Number::Whole((number != 0.0).into())),
            None => Some(Number::Real(number)),
        }
    }
}

/// A double cannot hold every 64-bit integer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Real(f64),
    Whole(i128),
}

impl Number {
    pub fn real(self) -> f64 {
        match self {
            Self::Real(real) => real,
            Self::Whole(whole) => whole as f64,
        }
    }
}

/// The elements of one variable. It is aligned for any type, and has room for the widest.
#[derive(Clone, Debug, Default)]
pub struct Buffer(pub Vec<u64>);

impl Buffer {
    pub fn write(&mut self, kind: Kind, index: usize, number: Number) {
        fn put<T: bytemuck::Pod>(words: &mut [u64], index: usize, value: T) {
            bytemuck::cast_slice_mut(words)[index] = value;
        }
        let whole = if let Number::Whole(whole) = number { whole } else { 0 };
        match kind {
            Kind::Float64 => put(&mut self.0, index, number.real()),
            Kind::Float32 => put(&mut self.0, index, number.real() as f32),
            Kind::Int8 | Kind::UInt8 | Kind::Boolean => put(&mut self.0, index, whole as u8),
            Kind::Int16 | Kind::UInt16 => put(&mut self.0, index, whole as u16),
            Kind::Int32 | Kind::UInt32 | Kind::IntBoolean => put(&mut self.0, index, whole as u32),
            Kind::Int64 | Kind::UInt64 => put(&mut self.0, index, whole as u64),
            Kind::String => put(&mut self.0, index, whole as usize),
        }
    }

    pub fn read(&self, kind: Kind, index: usize) -> f64 {
        fn at<T: bytemuck::Pod>(words: &[u64], index: usize) -> T {
            bytemuck::cast_slice(words)[index]
        }
        match kind {
            Kind::Float64 => at(&self.0, index),
            Kind::Float32 => at::<f32>(&self.0, index).into(),
            Kind::Int8 => at::<i8>(&self.0, index).into(),
            Kind::UInt8 => at::<u8>(&self.0, index).into(),
            Kind::Int16 => at::<i16>(&self.0, index).into(),
            Kind::UInt16 => at::<u16>(&self.0, index).into(),
            Kind::Int32 => at::<i32>(&self.0, index).into(),
            Kind::UInt32 => at::<u32>(&self.0, index).into(),
            Kind::Int64 => at::<i64>(&self.0, index) as f64,
            Kind::UInt64 => at::<u64>(&self.0, index) as f64,
            Kind::Boolean => (at::<u8>(&self.0, index) != 0).into(),
            Kind::IntBoolean => (at::<u32>(&self.0, index) != 0).into(),
            Kind::String => f64::NAN,
        }
    }
}
