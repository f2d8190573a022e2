//! PDOs: the rules for setting them up, what they carry, and when they are due.

use std::time::{Duration, Instant};

use super::dictionary::{Abort, Access, Address, Bytes, Dictionary};
use super::objects::{INVALID, MAPPED, MAPPING, TPDO};

const NO_REMOTE: u32 = 1 << 30;
/// Up to this transmission type a PDO is synchronous.
const LAST_SYNCHRONOUS: u32 = 240;
const SAMPLED_ON_REQUEST: u32 = 252;
const FIRST_EVENT_DRIVEN: u32 = 254;

/// Refuses a change to a COB-ID that is in use, or to one that CiA 301 keeps for other services.
pub fn check_cob_id(old: u32, new: u32) -> Result<(), Abort> {
    let id = new & !(INVALID | NO_REMOTE);
    let is_restricted =
        matches!(id, 0..=0x7F | 0x101..=0x180 | 0x581..=0x5FF | 0x601..=0x67F | 0x6E0..=0x6FF | 0x701..);
    let is_moved = old & INVALID == 0 && id != old & 0x7FF;
    if id > 0x7FF || (new & INVALID == 0 && (is_restricted || is_moved)) {
        Err(Abort::InvalidValue)
    } else {
        Ok(())
    }
}

/// Checks a write to a PDO's communication or mapping parameters.
pub fn check_write(objects: &Dictionary, (index, sub): Address, value: u32) -> Result<(), Abort> {
    let (is_sent, cob_id) = (index >= TPDO, objects.get((index & !MAPPING, 1)));
    let is_valid = cob_id & INVALID == 0;
    if index & MAPPING == 0 {
        return match (sub, value) {
            (1, _) => check_cob_id(cob_id, value),
            (2, 241..=251) => Err(Abort::InvalidValue),
            (2, 252 | 253) if !is_sent => Err(Abort::InvalidValue),
            (3, _) if is_valid && value != objects.get((index, 3)) => Err(Abort::InvalidValue),
            _ => Ok(()),
        };
    }
    // A mapping changes only while its PDO is off, and an object in it only while the count is zero.
    if is_valid || (sub > 0 && objects.get((index, 0)) > 0) {
        return Err(Abort::UnsupportedAccess);
    }
    match (sub, value) {
        (0, count) if count > MAPPED.into() => Err(Abort::PdoTooLong),
        (0, count) => {
            let sizes = (1..=count as u8).map(|sub| mapped_size(objects, objects.get((index, sub)), is_sent));
            if sizes.sum::<Result<usize, _>>()? > 8 { Err(Abort::PdoTooLong) } else { Ok(()) }
        }
        (_, 0) => Ok(()),
        _ => mapped_size(objects, value, is_sent).map(drop),
    }
}

/// The object and the bits that a mapping entry names.
fn split(word: u32) -> (Address, usize) {
    (((word >> 16) as u16, (word >> 8) as u8), (word & 0xFF) as usize)
}

/// The bytes that a mapping entry takes, if it is allowed.
fn mapped_size(objects: &Dictionary, word: u32, is_sent: bool) -> Result<usize, Abort> {
    let (address, bits) = split(word);
    let size = match address {
        // The numbers of the integer types stand for bytes that an RPDO skips.
        (index @ 2..=7, 0) if !is_sent => [1, 2, 4][usize::from(index - 2) % 3],
        _ => match objects.entry(address).map_err(|_| Abort::NoObject)? {
            entry if entry.access == Access::Control || (is_sent && entry.access.is_mappable()) => {
                entry.kind.size()
            }
            _ => return Err(Abort::NotMappable),
        },
    };
    if bits == 8 * size { Ok(size) } else { Err(Abort::NotMappable) }
}

/// One PDO in either direction. Its parameters are in the dictionary.
#[derive(Clone, Copy, Debug)]
pub struct Pdo {
    /// Of its communication parameters.
    pub index: u16,
    /// An RPDO's data that waits for a SYNC, or what a TPDO last sent or sampled.
    pub data: Option<Bytes>,
    /// When it was last sent or received.
    pub last: Option<Instant>,
    syncs: u32,
}

impl Pdo {
    pub fn new(index: u16) -> Self {
        Self { index, data: None, last: None, syncs: 0 }
    }

    /// Its identifier, if it is on and carries something.
    pub fn id(&self, objects: &Dictionary) -> Option<u32> {
        let cob_id = objects.get((self.index, 1));
        (cob_id & INVALID == 0 && objects.get((self.index + MAPPING, 0)) > 0).then_some(cob_id & 0x7FF)
    }

    fn transmission_type(&self, objects: &Dictionary) -> u32 {
        objects.get((self.index, 2))
    }

    pub fn is_synchronous(&self, objects: &Dictionary) -> bool {
        self.transmission_type(objects) <= LAST_SYNCHRONOUS
    }

    /// Each object that it carries, and its size in bytes.
    pub fn mapping(&self, objects: &Dictionary) -> impl Iterator<Item = (Address, usize)> + use<> {
        let mapping = self.index + MAPPING;
        let words: [u32; MAPPED as usize] =
            std::array::from_fn(|place| objects.get((mapping, place as u8 + 1)));
        let mapped = words.into_iter().take(objects.get((mapping, 0)) as usize).map(split);
        mapped.map(|(address, bits)| (address, bits / 8))
    }

    /// Whether its event timer has run out.
    pub fn is_overdue(&self, now: Instant, objects: &Dictionary) -> bool {
        let timer = Duration::from_millis(objects.get((self.index, 5)).into());
        !timer.is_zero() && self.last.is_some_and(|last| now - last >= timer)
    }

    fn sample(&self, objects: &Dictionary) -> Bytes {
        let mut data = Bytes::default();
        for (address, size) in self.mapping(objects) {
            data.extend(&objects.get(address).to_le_bytes()[..size]);
        }
        data
    }

    /// What a TPDO sends at a SYNC.
    pub fn on_sync(&mut self, objects: &Dictionary) -> Option<Bytes> {
        let (kind, data) = (self.transmission_type(objects), self.sample(objects));
        self.syncs = self.syncs.wrapping_add(1);
        match kind {
            0 => (self.data.replace(data) != Some(data)).then_some(data),
            1..=LAST_SYNCHRONOUS => self.syncs.is_multiple_of(kind).then_some(data),
            SAMPLED_ON_REQUEST => {
                self.data = Some(data);
                None
            }
            _ => None,
        }
    }

    /// What an event-driven TPDO sends now, because it has changed or its timer has run out.
    pub fn on_event(&mut self, now: Instant, objects: &Dictionary) -> Option<Bytes> {
        let inhibit = Duration::from_micros(100) * objects.get((self.index, 3));
        if self.transmission_type(objects) < FIRST_EVENT_DRIVEN
            || self.last.is_some_and(|last| now - last < inhibit)
        {
            return None;
        }
        let data = self.sample(objects);
        (self.data != Some(data) || self.is_overdue(now, objects)).then(|| {
            (self.data, self.last) = (Some(data), Some(now));
            data
        })
    }

    /// What a TPDO sends in answer to a remote frame.
    pub fn on_remote(&self, objects: &Dictionary) -> Option<Bytes> {
        match self.transmission_type(objects) {
            _ if objects.get((self.index, 1)) & NO_REMOTE != 0 => None,
            SAMPLED_ON_REQUEST => self.data,
            _ => Some(self.sample(objects)),
        }
    }
}
