//! SLCAN's commands and error reports, as Lawicel's manual and Linux's driver give them.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::can::bus::slcan::Slcan;
use crate::can::bus::stream::{Arrival, Stream};
use crate::can::bus::{Bus, BusError, Incoming};
use crate::can::frame::Frame;
use crate::can::tests::rates;
use crate::can::{Format, Id, Role};

/// What is still to be read, and what has been written.
#[derive(Clone, Default)]
struct Line(Arc<Mutex<(Vec<u8>, Vec<u8>)>>);

impl Stream for Line {
    fn is_connected(&self) -> bool {
        true
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().1.extend(bytes);
        Ok(bytes.len())
    }

    fn read(&mut self, buffer: &mut [u8], _limit: Duration, _may_replace: bool) -> io::Result<Arrival> {
        let bytes = std::mem::take(&mut self.0.lock().unwrap().0);
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(Arrival::Bytes(bytes.len()))
    }
}

/// What the tank makes of some text, and what it has written since it was last asked.
fn say(bus: &mut Slcan, line: &Line, text: &str) -> (Vec<Incoming>, String) {
    line.0.lock().unwrap().0.extend(text.bytes());
    let incoming = std::iter::from_fn(|| bus.receive(Duration::ZERO, false).unwrap());
    let incoming = incoming.filter(|incoming| *incoming != Incoming::Ignored).collect();
    (incoming, String::from_utf8(std::mem::take(&mut line.0.lock().unwrap().1)).unwrap())
}

fn open(role: Role) -> (Slcan, Line) {
    let line = Line::default();
    (Slcan::new(Box::new(line.clone()), role, rates(false)).unwrap(), line)
}

#[test]
fn an_adapter_takes_frames_only_while_open_and_gives_them_unless_closed() {
    let (mut bus, line) = open(Role::Adapter);
    let frame = Frame::new(Id::new(0x123, false).unwrap(), Format::Classic, &[0x11]).unwrap();
    for (command, reply, takes, gives) in
        [("C", "\r\x07", false, 0), ("L", "\r\x07", false, 1), ("O", "\rz\r", true, 1)]
    {
        let (incoming, written) = say(&mut bus, &line, &format!("{command}\rt123111\r"));
        assert_eq!((written.as_str(), incoming == [Incoming::Frame(frame)]), (reply, takes), "{command}");
        assert_eq!(bus.send(&[frame]).unwrap(), gives);
        assert_eq!(say(&mut bus, &line, "").1, "t123111\r".repeat(gives));
    }
    assert_eq!(say(&mut bus, &line, "C\rZ1\rZ7\rF\rO\rZ\r").1, "\r\r\x07\x07\r");
    bus.send(&[frame]).unwrap();
    let stamped = say(&mut bus, &line, "Z0\r").1;
    assert!(
        u16::from_str_radix(&stamped[7..11], 16).unwrap() < 60_000 && &stamped[11..] == "\r\r",
        "{stamped:?}"
    );
    bus.send(&[frame]).unwrap();
    assert_eq!(say(&mut bus, &line, "").1, "t123111\r");
}

#[test]
fn an_adapters_flags_show_a_bus_off_until_they_have_been_read() {
    let (mut bus, line) = open(Role::Adapter);
    bus.report_bus_off(true);
    bus.report_bus_off(false);
    assert_eq!(say(&mut bus, &line, "F\rF\r").1, "FA4\rF00\r");
}

#[test]
fn a_host_reports_its_adapters_errors() {
    let (mut bus, line) = open(Role::Host);
    let errors = [BusError::BusOff, BusError::Other, BusError::Other, BusError::Other].map(Incoming::Error);
    assert_eq!(say(&mut bus, &line, "sb256256\rsa000000\rsp130000\re2ac\rF00\rF20\rz\r").0, errors);
}

#[cfg(target_os = "linux")]
#[test]
fn a_serial_port_that_is_unplugged_is_opened_and_set_up_again() {
    use serialport::SerialPort;
    use std::io::Read;

    let folder = tempfile::tempdir().unwrap();
    let name = folder.path().join("ttyACM0");
    let plug_in = || {
        let (mut master, slave) = serialport::TTYPort::pair().unwrap();
        master.set_timeout(Duration::from_secs(60)).unwrap();
        std::os::unix::fs::symlink(slave.name().unwrap(), &name).unwrap();
        master
    };
    let first = plug_in();
    let line = crate::can::Line::Serial(name.to_str().unwrap(), 115_200);
    let mut bus = crate::can::Port::slcan(line, Role::Host, rates(false)).unwrap().bus;
    let mut await_event =
        |event| (0..60_000).any(|_| bus.receive(Duration::from_millis(1), false).unwrap() == Some(event));
    std::fs::remove_file(&name).unwrap();
    drop(first);
    assert!(await_event(Incoming::Down));
    let (mut second, mut setup) = (plug_in(), [0; 7]);
    assert!(await_event(Incoming::NewPeer));
    bus.receive(Duration::ZERO, false).unwrap();
    second.read_exact(&mut setup).unwrap();
    assert_eq!(&setup, b"C\rS6\rO\r");
}
