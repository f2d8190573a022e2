//! An object dictionary: typed values by index and sub-index.

use std::ops::RangeBounds;

/// The most bytes in a string.
pub const LONGEST_TEXT: usize = 32;

/// An SDO abort code of CiA 301.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Abort {
    ToggleBit = 0x0503_0000,
    UnknownCommand = 0x0504_0001,
    UnsupportedAccess = 0x0601_0000,
    ReadOnly = 0x0601_0002,
    NoObject = 0x0602_0000,
    NotMappable = 0x0604_0041,
    PdoTooLong = 0x0604_0042,
    Incompatible = 0x0604_0043,
    TooLong = 0x0607_0012,
    TooShort = 0x0607_0013,
    NoSubIndex = 0x0609_0011,
    InvalidValue = 0x0609_0030,
    NoData = 0x0800_0024,
}

/// A data type, with its number in CiA 301.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    I8 = 2,
    I16 = 3,
    I32 = 4,
    U8 = 5,
    U16 = 6,
    U32 = 7,
    F32 = 8,
    Text = 9,
}

impl Type {
    /// In bytes; for a string, the most.
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::Text => LONGEST_TEXT,
        }
    }
}

/// Who may change an entry, and whether PDOs can carry it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Constant,
    ReadOnly,
    ReadWrite,
    /// Read-only, and for TPDOs.
    Status,
    /// Writable, and for RPDOs and TPDOs.
    Control,
}

impl Access {
    pub fn is_writable(self) -> bool {
        matches!(self, Self::ReadWrite | Self::Control)
    }

    pub fn is_mappable(self) -> bool {
        matches!(self, Self::Status | Self::Control)
    }
}

/// A value as it is on the wire: a little-endian number, or a string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bytes {
    length: usize,
    bytes: [u8; LONGEST_TEXT],
}

impl Bytes {
    /// The first bytes of `data`, as many as there is room for.
    pub fn new(data: &[u8]) -> Self {
        let mut bytes = Self::default();
        bytes.extend(data);
        bytes
    }

    pub fn of(number: u32, kind: Type) -> Self {
        Self::new(&number.to_le_bytes()[..kind.size().min(4)])
    }

    /// Adds as much of `data` as there is room for.
    pub fn extend(&mut self, data: &[u8]) {
        let data = &data[..data.len().min(LONGEST_TEXT - self.length)];
        self.bytes[self.length..][..data.len()].copy_from_slice(data);
        self.length += data.len();
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// The first four bytes, without sign extension.
    pub fn number(&self) -> u32 {
        u32::from_le_bytes([0, 1, 2, 3].map(|place| self.bytes[place]))
    }
}

/// An index and a sub-index.
pub type Address = (u16, u8);

#[derive(Clone, Debug)]
pub struct Entry {
    pub address: Address,
    pub name: String,
    pub kind: Type,
    pub access: Access,
    pub default: Bytes,
    /// Whether the default includes the node's number.
    pub adds_node: bool,
    pub value: Bytes,
}

/// An object with sub-indices.
#[derive(Clone, Debug)]
pub struct Group {
    pub index: u16,
    pub name: String,
    /// An array, and not a record.
    pub is_array: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    /// In order of address.
    pub entries: Vec<Entry>,
    pub groups: Vec<Group>,
}

impl Dictionary {
    fn place(&self, address: Address) -> Result<usize, Abort> {
        self.entries.binary_search_by_key(&address, |entry| entry.address).map_err(|after| {
            let has_object = after > 0 && self.entries[after - 1].address.0 == address.0;
            if has_object { Abort::NoSubIndex } else { Abort::NoObject }
        })
    }

    pub fn entry(&self, address: Address) -> Result<&Entry, Abort> {
        Ok(&self.entries[self.place(address)?])
    }

    /// The number in an entry that is known to exist.
    pub fn get(&self, address: Address) -> u32 {
        self.entry(address).expect("the node reads only its own objects").value.number()
    }

    /// Changes an entry that is known to exist, without any check.
    pub fn store(&mut self, address: Address, value: Bytes) {
        let place = self.place(address).expect("the node writes only its own objects");
        self.entries[place].value = value;
    }

    /// The same with the low bytes of a number.
    pub fn set(&mut self, address: Address, number: u32) {
        let kind = self.entry(address).expect("the node writes only its own objects").kind;
        self.store(address, Bytes::of(number, kind));
    }

    /// Gives these objects their defaults.
    pub fn reset(&mut self, indices: impl RangeBounds<u16>) {
        let chosen = self.entries.iter_mut().filter(|entry| indices.contains(&entry.address.0));
        chosen.for_each(|entry| entry.value = entry.default);
    }
}
