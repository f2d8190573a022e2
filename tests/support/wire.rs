//! A tank that waits on loopback, and a controller for it written from the wire's bytes alone.

use std::io::{BufRead, BufReader, Read};
use std::net::{SocketAddr, UdpSocket};
use std::process::{Child, ChildStderr, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::{Finished, Lab, Run};

const HELLO: u16 = 1;
const DESCRIBE: u16 = 2;
const SAMPLE: u16 = 3;
const COMMAND: u16 = 4;
const END: u16 = 5;
/// Long enough for any machine; it only keeps a broken build from hanging the tests.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A `wavetank run` with a link that is under way. It is killed if the test fails first.
pub struct Listening<'a> {
    pub address: SocketAddr,
    pub child: Child,
    stderr: BufReader<ChildStderr>,
    lab: &'a Lab,
    out: String,
}

impl Lab {
    /// Starts a scenario on a free port.
    pub fn listen(&self, scenario: &str, more: &[&str]) -> Listening<'_> {
        self.listen_on(scenario, &[&["--udp", "127.0.0.1:0"], more].concat())
    }

    /// The same, for arguments that name a link.
    pub fn listen_on(&self, scenario: &str, more: &[&str]) -> Listening<'_> {
        self.write("scenario.toml", scenario);
        let out = self.new_out();
        let arguments = ["run", "scenario.toml", "--json", "--out", &out];
        let mut command = self.command(&arguments);
        let mut child = command.args(more).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stderr = BufReader::new(child.stderr.take().unwrap());
        let address = (&mut stderr)
            .lines()
            .map(Result::unwrap)
            .inspect(|line| println!("{line}"))
            .find_map(|line| line.split(' ').find_map(|word| word.parse().ok()))
            .expect("the tank says where it listens");
        Listening { address, child, stderr, lab: self, out }
    }
}

impl Listening<'_> {
    /// Waits for the run to end.
    #[track_caller]
    pub fn finish(mut self) -> Run {
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.stderr.read_to_string(&mut stderr).unwrap();
        let status = self.child.wait().unwrap().code().unwrap_or(-1);
        self.lab.collect(Finished { status, stdout, stderr }, &self.out)
    }
}

impl Drop for Listening<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A controller's socket, after the handshake.
pub struct Peer {
    pub socket: UdpSocket,
    pub description: Value,
}

/// How [`Peer::serve`] stopped.
#[derive(Debug, PartialEq)]
pub enum Served {
    /// The tank sent this summary.
    Ended(Value),
    /// The control law gave no answer.
    Left,
}

impl Peer {
    /// Says hello until the tank describes itself.
    pub fn connect(tank: SocketAddr) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(tank).unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
        let mut peer = Self { socket, description: Value::Null };
        let start = Instant::now();
        while peer.description.is_null() {
            assert!(start.elapsed() < PATIENCE, "the tank never answered");
            peer.hello();
            if let Ok((DESCRIBE, message)) = peer.receive() {
                peer.description = serde_json::from_slice(&message[24..]).unwrap();
            }
        }
        peer.socket.set_read_timeout(Some(PATIENCE)).unwrap();
        peer
    }

    pub fn hello(&self) {
        self.send(HELLO, &[0; 16], &[]);
    }

    /// Answers each sample with `law(step, sensors)`, which must keep no state.
    pub fn serve(&self, mut law: impl FnMut(u32, &[f64]) -> Option<f64>) -> Served {
        loop {
            match self.receive().unwrap() {
                (END, message) => {
                    return Served::Ended(serde_json::from_slice(&message[24..]).unwrap());
                }
                (SAMPLE, message) => {
                    let step = u32::from_le_bytes(message[12..16].try_into().unwrap());
                    let values = message[24..].as_chunks().0.iter();
                    let sensors: Vec<f64> = values.map(|bytes| f64::from_le_bytes(*bytes)).collect();
                    match law(step, &sensors) {
                        Some(force) => self.send(COMMAND, &message[8..24], &[force]),
                        None => return Served::Left,
                    }
                }
                _ => {}
            }
        }
    }

    /// `stamp` is the run, the step and the time.
    fn send(&self, kind: u16, stamp: &[u8], values: &[f64]) {
        let count = values.len() as u16;
        let mut message = [b"WTK1", &kind.to_le_bytes()[..], &count.to_le_bytes(), stamp].concat();
        message.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        // A tank that has ended refuses datagrams, and its `end` is already waiting to be read.
        let _ = self.socket.send(&message);
    }

    fn receive(&self) -> std::io::Result<(u16, Vec<u8>)> {
        let mut message = vec![0; 1 << 16];
        let length = match self.socket.recv(&mut message) {
            Err(error) if error.kind() == std::io::ErrorKind::ConnectionRefused => {
                self.socket.recv(&mut message)?
            }
            other => other?,
        };
        message.truncate(length);
        assert_eq!(&message[..4], b"WTK1");
        Ok((u16::from_le_bytes([message[4], message[5]]), message))
    }
}
