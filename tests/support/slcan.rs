//! A board's end of SLCAN over TCP, written from the wire's text alone.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};

use super::wire::PATIENCE;

/// The arguments with which a tank waits for a [`Board`].
pub const LINK: [&str; 2] = ["--slcan", "listen:0"];

pub struct Board(BufReader<TcpStream>);

impl Board {
    pub fn connect(tank: SocketAddr) -> Self {
        let stream = TcpStream::connect(tank).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    /// The next classic frame's identifier and data, until the tank hangs up.
    pub fn receive(&mut self) -> Option<(u32, Vec<u8>)> {
        loop {
            let mut line = Vec::new();
            self.0.read_until(b'\r', &mut line).ok()?;
            let line = std::str::from_utf8(line.strip_suffix(b"\r")?).unwrap();
            let digits = match line.chars().next() {
                Some('t') => 3,
                Some('T') => 8,
                _ => continue,
            };
            let hex = |at: usize, digits: usize| u32::from_str_radix(&line[at..at + digits], 16).unwrap();
            let data = (2 + digits..line.len()).step_by(2).map(|at| hex(at, 2) as u8);
            return Some((hex(1, digits), data.collect()));
        }
    }

    /// Sends a remote frame.
    pub fn ask(&mut self, id: u32) {
        self.0.get_mut().write_all(format!("r{id:03X}0\r").as_bytes()).unwrap();
    }

    pub fn send(&mut self, id: u32, data: &[u8]) {
        let head = if id > 0x7FF { format!("T{id:08X}") } else { format!("t{id:03X}") };
        let digits: String = data.iter().map(|byte| format!("{byte:02X}")).collect();
        // A tank that has ended takes no more.
        let _ = self.0.get_mut().write_all(format!("{head}{}{digits}\r", data.len()).as_bytes());
    }
}
