//! `--stream`: each row of the trace as a JSON datagram, sent by a background thread.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use clap::Args;
use rtrb::{Consumer, Producer, RingBuffer};
use serde_json::{Map, Value};
use wavetank_engine::Observer;
use wavetank_input::{InputError, Result};
use wavetank_scenarios::scenario::Scenario;

/// Numbers that the queue holds: half a minute of a single-body trace at 1 kHz.
const QUEUE: usize = 1 << 18;
const IDLE: Duration = Duration::from_millis(1);

/// Where to stream the trace, if anywhere.
#[derive(Args, Clone, Debug, Default)]
pub struct StreamArguments {
    /// Send each row of the trace to this UDP address as JSON, for PlotJuggler; a port alone means loopback
    #[arg(long, value_name = "ADDRESS:PORT")]
    stream: Option<String>,
}

/// A socket, and where it sends to.
#[derive(Clone)]
pub struct Destination(Arc<UdpSocket>, SocketAddr);

impl StreamArguments {
    /// Opens the socket, if one is asked for.
    pub fn open(&self) -> Result<Option<Destination>> {
        let Some(text) = &self.stream else { return Ok(None) };
        let refused = |cause: String| InputError::new(format!("cannot stream to `{text}`: {cause}"));
        let address = wavetank_bridge::resolve_address(text).map_err(|error| refused(error.to_string()))?;
        if address.port() == 0 {
            return Err(refused("it needs the port that the plotter listens on".to_owned()));
        }
        let local: IpAddr = match address.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((local, 0)).map_err(|error| refused(error.to_string()))?;
        Ok(Some(Destination(Arc::new(socket), address)))
    }
}

/// The loop's end of the queue to the sending thread.
pub struct Stream {
    queue: Producer<f64>,
    skipped: u64,
    /// Gives how many rows the system refused, and the last reason.
    sender: JoinHandle<(u64, String)>,
}

impl Stream {
    /// Starts the thread for one run.
    pub fn start(destination: &Destination, scenario: &Scenario) -> Self {
        let names = scenario.signals.iter().map(|signal| signal.name.as_str());
        let row: Map<_, _> =
            ["time"].into_iter().chain(names).map(|name| (name.to_owned(), Value::Null)).collect();
        let ((queue, rows), destination) = (RingBuffer::new(QUEUE.max(16 * row.len())), destination.clone());
        Self { queue, skipped: 0, sender: std::thread::spawn(move || send_all(rows, row, &destination)) }
    }

    /// Sends what is left, and gives warnings about rows that were not sent.
    pub fn finish(self) -> Vec<String> {
        drop(self.queue);
        let (refused, cause) = self.sender.join().expect("the sending thread does not panic");
        let too_fast = "the run was faster than they could be sent; use --realtime to watch it";
        let lost = [(self.skipped, too_fast), (refused, &cause)].into_iter().filter(|(rows, _)| *rows > 0);
        lost.map(|(rows, cause)| format!("--stream left out {rows} rows: {cause}")).collect()
    }
}

impl Observer for Stream {
    /// Never waits: a row that finds the queue full is left out.
    fn row(&mut self, row: &[f64]) {
        self.skipped += u64::from(self.queue.push_entire_slice(row).is_err());
    }
}

fn send_all(
    mut rows: Consumer<f64>,
    mut row: Map<String, Value>,
    destination: &Destination,
) -> (u64, String) {
    let (mut values, mut datagram, mut refused) = (vec![0.0; row.len()], Vec::new(), (0, String::new()));
    loop {
        let is_finished = rows.is_abandoned();
        while rows.pop_entire_slice(&mut values).is_ok() {
            row.values_mut().zip(&values).for_each(|(cell, value)| *cell = (*value).into());
            datagram.clear();
            serde_json::to_writer(&mut datagram, &row).expect("memory takes any write");
            if let Err(cause) = destination.0.send_to(&datagram, destination.1) {
                refused = (refused.0 + 1, cause.to_string());
            }
        }
        if is_finished {
            return refused;
        }
        std::thread::sleep(IDLE);
    }
}
