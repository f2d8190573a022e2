//! What must hold of each parser of wire bytes, whatever it is given. Each function panics if it
//! does not. The fuzz targets call these, and so do the property tests.

use std::io;
use std::time::Duration;

use crate::can::bus::slcan::Slcan;
use crate::can::bus::stream::{Arrival, Stream};
use crate::can::frame::Frame;
use crate::can::slcan::{Line, Reader};
use crate::can::transport::CanTransport;
use crate::can::{self, Bitrates, Checksum, Coding, Content, Field, Format, Id, Layout, Message, Role, Slot};
use crate::connection::{Transport, Wait};
use crate::session::{Session, Stamp};
use crate::udp::client_session::ClientSession;
use crate::udp::codec;
use crate::{Description, Settings, Signal};

/// A datagram that is accepted is exactly what its meaning encodes to, and no client chokes on any.
pub fn udp(bytes: &[u8]) {
    if let Ok(message) = codec::decode(bytes) {
        let mut again = Vec::new();
        let values: Vec<f64> = message.values().collect();
        codec::encode(&mut again, message.kind, message.stamp, message.time, &values);
        again.extend(message.text.bytes());
        assert_eq!(again, bytes);
    }
    let mut client = ClientSession::new();
    for datagram in bytes.split(|&byte| byte == 0xFE) {
        if client.on_datagram(datagram).is_ok() && client.has_new_sample() {
            let sensors = client.take_sample().sensors.len();
            assert_eq!(Some(sensors), client.description.as_ref().map(|tank| tank.sensors.len()));
        }
    }
}

/// Every frame read survives being written and read again, and after any bytes a line end
/// brings the reader back in step.
pub fn slcan(bytes: &[u8]) {
    let read = |reader: &mut Reader, bytes: &[u8]| -> Vec<Line> {
        bytes.iter().filter_map(|&byte| reader.push(byte)).collect()
    };
    let mut reader = Reader::new();
    for line in read(&mut reader, bytes) {
        if let Line::Frame(frame) = line {
            let mut text = Vec::new();
            can::slcan::encode(&frame, &mut text);
            assert!(text.len() <= can::slcan::LONGEST_LINE);
            assert_eq!(read(&mut Reader::new(), &text), [line]);
        }
    }
    reader.push(b'\r');
    assert!(
        matches!(read(&mut reader, b"t12321122\r")[..], [Line::Frame(frame)] if frame.data() == [0x11, 0x22])
    );
}

/// The frames of a datagram that is accepted survive being written and read again.
pub fn cannelloni(bytes: &[u8]) {
    let read = |datagram| {
        let mut rest = can::cannelloni::decode(datagram).ok()?;
        let frames: Vec<Frame> =
            std::iter::from_fn(|| can::cannelloni::take_frame(&mut rest)).flatten().collect();
        assert!(rest.is_empty());
        Some(frames)
    };
    let mut again = Vec::new();
    if let Some(frames) = read(bytes) {
        can::cannelloni::encode(&mut again, 0, &frames);
        assert_eq!(read(&again), Some(frames));
    }
}

/// The first bytes choose a message's fields, and the rest are a frame that claims to be it.
/// A value that is read from it is written and read again as the same.
pub fn can_message(bytes: &[u8]) {
    let [start, bits, kind, counter_bits, length, near, data @ ..] = bytes else { return };
    let (id, format) = (Id::new(0x140, false).expect("it has 11 bits"), Format::Fd { switches_rate: false });
    let field = Field {
        big_endian: kind & 1 != 0,
        coding: [Coding::Unsigned, Coding::Signed, Coding::Float][usize::from(kind >> 2) % 3],
        factor: 0.25,
        ..Field::unsigned(usize::from(*start) * 2 + usize::from(kind >> 7), (*bits).into())
    };
    let slot = |field, content| Slot { name: String::new(), field, content };
    let mut slots = vec![
        slot(field, Content::Value { index: 0, scale: 1.0, offset: 0.0 }),
        slot(Field::unsigned(8, (*counter_bits).into()), Content::Step),
    ];
    slots.extend((kind & 2 != 0).then(|| slot(Field::unsigned(0, 8), Content::Checksum(Checksum::Xor))));
    let length = usize::from(*length);
    let Some(frame) = Frame::new(id, format, data) else { return };
    if !format.allows(length)
        || slots.iter().any(|slot| slot.field.defect(length).is_some())
        || slots[1..].iter().any(|other| other.field.overlaps(&slots[0].field))
    {
        return;
    }
    let message = Message { name: String::new(), id, format, length, every: 1, slots };
    if message.recognises(&frame) != Ok(true) {
        return;
    }
    let near = Stamp { run: 0, step: u32::from(*near).wrapping_mul(0x0101_0101) };
    let (stamp, mut value, mut again) = (message.stamp(&frame, near), [0.0], [0.0]);
    message.unpack(&frame, &mut value);
    let (packed, _) = message.pack(stamp, &value);
    assert_eq!(message.recognises(&packed), Ok(true));
    assert_eq!(message.stamp(&packed, near), stamp);
    message.unpack(&packed, &mut again);
    assert!(again == value || !value[0].is_finite(), "{value:?} came back as {again:?}");
}

/// The tank's whole receiving side, on an SLCAN line that brings these bytes. It takes at most one
/// command for each sample, and no force that is not finite or is out of range.
pub fn can_link(bytes: &[u8]) {
    let [choices, text @ ..] = bytes else { return };
    let signals = |names: [&str; 2]| names.map(|name| Signal::new(name, "N", 100.0)).to_vec();
    let description =
        Description { period: 0.01, sensors: signals(["a", "b"]), commands: signals(["c", "d"]) };
    let (rates, settings) = (Bitrates { nominal: 500_000, data: None }, Settings::default());
    let first = Id::new(0x100, false).expect("it has 11 bits");
    let mut layout = Layout::standard(&description, first, Format::Classic).expect("it is small");
    // A fuzzer seldom gets a checksum right.
    for message in layout.commands.iter_mut().filter(|_| choices & 1 == 0) {
        message.slots.retain(|slot| !matches!(slot.content, Content::Checksum(_)));
    }
    let role = if choices & 2 == 0 { Role::Adapter } else { Role::Host };
    let line = Recording { rest: text.to_vec(), piece: 1 + usize::from(choices >> 2) };
    let bus = Slcan::new(Box::new(line), role, rates).expect("an adapter has this bit rate");
    let mut tank = CanTransport::new(Box::new(bus), layout, rates, &description, settings.timeout, None);
    let mut session = Session::new(&description, &settings);
    for step in 0.. {
        session.publish(tank.now(), step, 0.0, &[0.0; 2]);
        tank.send_sample(&mut session);
        while session.answer().is_none() {
            if !tank.receive(Wait::AtMost(Duration::ZERO), &mut session).expect("memory does not fail") {
                return assert_eq!(session.counts.commands, u64::from(step));
            }
        }
        assert!(session.answer().into_iter().flatten().all(|force| force.abs() < 100.001));
    }
}

/// Gives its bytes a piece at a time, and takes no more than a piece at a time.
struct Recording {
    rest: Vec<u8>,
    piece: usize,
}

impl Stream for Recording {
    fn is_connected(&self) -> bool {
        true
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len().min(self.piece))
    }

    fn read(&mut self, buffer: &mut [u8], _limit: Duration, _may_replace: bool) -> io::Result<Arrival> {
        let length = self.rest.len().min(self.piece);
        buffer[..length].copy_from_slice(self.rest.drain(..length).as_slice());
        Ok(Arrival::Bytes(length))
    }
}
