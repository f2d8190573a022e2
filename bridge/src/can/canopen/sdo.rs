//! The SDO server: expedited and segmented transfers.

use super::dictionary::{Abort, Address, Bytes, Type};

/// The objects behind a server.
pub trait Objects {
    fn read(&mut self, address: Address) -> Result<Bytes, Abort>;

    /// The type of an entry that may be written.
    fn writable(&self, address: Address) -> Result<Type, Abort>;

    /// Takes a value whose length suits the entry.
    fn write(&mut self, address: Address, value: Bytes) -> Result<(), Abort>;
}

/// The first byte of an abort.
pub const ABORT: u8 = 0x80;
const TOGGLE: u8 = 0x10;
const EXPEDITED: u8 = 0x02;
const SIZED: u8 = 0x01;
const LAST: u8 = 0x01;

#[derive(Clone, Copy, Debug)]
enum Direction {
    /// With how many bytes have been sent.
    Upload(usize),
    /// With the size that the client announced, if any.
    Download(Option<usize>),
}

#[derive(Clone, Copy, Debug)]
struct Transfer {
    address: Address,
    direction: Direction,
    toggle: u8,
    value: Bytes,
}

/// A server, with the segmented transfer that is under way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Server(Option<Transfer>);

impl Server {
    /// The response to a request. A client's abort has none.
    pub fn respond(&mut self, request: [u8; 8], objects: &mut impl Objects) -> Option<[u8; 8]> {
        // Any request but the next segment ends a transfer.
        let transfer = self.0.take();
        let named = (u16::from_le_bytes([request[1], request[2]]), request[3]);
        let (address, response) = match request[0] >> 5 {
            1 => (named, self.begin_download(named, request, objects)),
            2 => (named, objects.read(named).map(|value| self.begin_upload(named, value))),
            0 | 3 => match transfer {
                Some(transfer) => (transfer.address, self.segment(transfer, request, objects)),
                None => ((0, 0), Err(Abort::UnknownCommand)),
            },
            4 => return None,
            // A client takes this to mean that there are no block transfers.
            _ => (named, Err(Abort::UnknownCommand)),
        };
        Some(response.unwrap_or_else(|code| message(ABORT, address, &(code as u32).to_le_bytes())))
    }

    fn begin_upload(&mut self, address: Address, value: Bytes) -> [u8; 8] {
        let length = value.data().len();
        if (1..=4).contains(&length) {
            return message(0x40 | (4 - length as u8) << 2 | EXPEDITED | SIZED, address, value.data());
        }
        self.0 = Some(Transfer { address, direction: Direction::Upload(0), toggle: 0, value });
        message(0x40 | SIZED, address, &(length as u32).to_le_bytes())
    }

    fn begin_download(
        &mut self,
        address: Address,
        request: [u8; 8],
        objects: &mut impl Objects,
    ) -> Result<[u8; 8], Abort> {
        let (kind, is_sized) = (objects.writable(address)?, request[0] & SIZED != 0);
        if request[0] & EXPEDITED != 0 {
            let length = if is_sized { 4 - usize::from(request[0] >> 2 & 3) } else { kind.size().min(4) };
            check_length(kind, length)?;
            objects.write(address, Bytes::new(&request[4..4 + length]))?;
        } else {
            let size = is_sized.then(|| Bytes::new(&request[4..]).number() as usize);
            size.map_or(Ok(()), |size| check_length(kind, size))?;
            self.0 = Some(Transfer {
                address,
                direction: Direction::Download(size),
                toggle: 0,
                value: Bytes::default(),
            });
        }
        Ok(message(0x60, address, &[]))
    }

    fn segment(
        &mut self,
        mut transfer: Transfer,
        request: [u8; 8],
        objects: &mut impl Objects,
    ) -> Result<[u8; 8], Abort> {
        let (toggle, mut response) = (request[0] & TOGGLE, [0; 8]);
        let is_last = match (&mut transfer.direction, request[0] >> 5) {
            (Direction::Upload(_), 0) | (Direction::Download(_), 3) => return Err(Abort::UnknownCommand),
            _ if toggle != transfer.toggle => return Err(Abort::ToggleBit),
            (Direction::Upload(sent), _) => {
                let rest = &transfer.value.data()[*sent..];
                let length = rest.len().min(7);
                response[0] = toggle | (7 - length as u8) << 1 | u8::from(length == rest.len());
                response[1..=length].copy_from_slice(&rest[..length]);
                *sent += length;
                length == rest.len()
            }
            (Direction::Download(size), _) => {
                let kind = objects.writable(transfer.address)?;
                let data = &request[1..8 - usize::from(request[0] >> 1 & 7)];
                let length = transfer.value.data().len() + data.len();
                if length > size.unwrap_or(kind.size()) {
                    return Err(Abort::TooLong);
                }
                transfer.value.extend(data);
                if request[0] & LAST != 0 {
                    if size.is_some_and(|size| length < size) {
                        return Err(Abort::TooShort);
                    }
                    check_length(kind, length)?;
                    objects.write(transfer.address, transfer.value)?;
                }
                response[0] = 0x20 | toggle;
                request[0] & LAST != 0
            }
        };
        self.0 = (!is_last).then_some(Transfer { toggle: toggle ^ TOGGLE, ..transfer });
        Ok(response)
    }
}

fn check_length(kind: Type, length: usize) -> Result<(), Abort> {
    match length {
        _ if length > kind.size() => Err(Abort::TooLong),
        _ if length < kind.size() && kind != Type::Text => Err(Abort::TooShort),
        _ => Ok(()),
    }
}

fn message(command: u8, (index, sub): Address, data: &[u8]) -> [u8; 8] {
    let [low, high] = index.to_le_bytes();
    let mut message = [command, low, high, sub, 0, 0, 0, 0];
    message[4..4 + data.len()].copy_from_slice(data);
    message
}
