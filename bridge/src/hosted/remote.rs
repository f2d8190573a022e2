//! A controller in a child process, which answers one sample at a time.
//!
//! Samples and commands pass through shared memory. A side that waits spins briefly, which takes a fraction of a
//! microsecond for an exchange if each has a core, and then sleeps on the socket.

use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::child_process::{ChildProcess, send};
use super::link::Hosted;
use crate::{Link, Settings, Stop};

/// The shared words: the state of each side's mailbox, and then the time, the sensors and the commands.
const TO_CHILD: usize = 0;
const TO_TANK: usize = 1;
const TIME: usize = 2;
const SENSORS: usize = 3;

/// The states of a mailbox.
const EMPTY: u64 = 0;
const READER_ASLEEP: u64 = 1;
const VALUES_READY: u64 = 2;
const MESSAGE_SENT: u64 = 3;

const LONGEST_SPIN: Duration = Duration::from_micros(40);
/// Once spinning has failed, as it does on one core, both sides try it again after this many exchanges.
const SPIN_RETRY: u64 = 128;

/// Says that the values are ready, or else sends a message in their place.
fn post(mailbox: &AtomicU64, socket: &UnixStream, message: Option<&str>) {
    let before = mailbox.swap(if message.is_some() { MESSAGE_SENT } else { VALUES_READY }, Ordering::AcqRel);
    if message.is_some() || before == READER_ASLEEP {
        send(socket, message.unwrap_or_default());
    }
}

#[derive(Default)]
struct Waiter {
    waits: u64,
    spinning_failed: bool,
}

impl Waiter {
    /// Whether the socket must be read. It brings a message, or an empty one once the values are ready.
    fn must_read(&mut self, mailbox: &AtomicU64) -> bool {
        self.waits += 1;
        if !self.spinning_failed || self.waits % SPIN_RETRY < 3 {
            let began = Instant::now();
            while mailbox.load(Ordering::Relaxed) == EMPTY && began.elapsed() < LONGEST_SPIN {
                std::hint::spin_loop();
            }
            self.spinning_failed = mailbox.load(Ordering::Relaxed) == EMPTY;
        }
        mailbox.compare_exchange(EMPTY, READER_ASLEEP, Ordering::AcqRel, Ordering::Acquire)
            != Err(VALUES_READY)
    }
}

fn store(words: &[AtomicU64], values: &[f64]) {
    words.iter().zip(values).for_each(|(word, value)| word.store(value.to_bits(), Ordering::Relaxed));
}

fn load(words: &[AtomicU64], values: &mut [f64]) {
    words.iter().zip(values).for_each(|(word, value)| *value = f64::from_bits(word.load(Ordering::Acquire)));
}

pub struct Remote {
    process: ChildProcess,
    waiter: Waiter,
    /// Why the child is no longer there.
    gone: Option<Stop>,
}

impl Remote {
    /// A controller that refuses to start is an error. One that dies as it starts is lost, at its first step.
    pub fn start<L: Link>(
        settings: &Settings,
        sensors: usize,
        commands: usize,
        open: impl FnOnce() -> Result<L, String>,
    ) -> Result<Self, String> {
        let process = ChildProcess::start(settings, SENSORS + sensors + commands, |socket, words| {
            let last_message = open().map(|link| serve(link, sensors, socket, words)).err();
            post(&words[TO_TANK], socket, last_message.as_deref());
        });
        let process = process.map_err(|error| format!("no process can be started for it: {error}"))?;
        let mut remote = Self { process, waiter: Waiter::default(), gone: None };
        match remote.reply() {
            Err(Stop::Lost(refusal)) if remote.gone.is_none() => {
                remote.process.await_exit();
                Err(refusal)
            }
            _ => Ok(remote),
        }
    }

    fn reply(&mut self) -> Result<(), Stop> {
        let mut message = String::new();
        if self.waiter.must_read(&self.process.words()[TO_TANK]) {
            message = self.process.receive().inspect_err(|stop| self.gone = Some(stop.clone()))?;
        }
        self.process.words()[TO_TANK].swap(EMPTY, Ordering::AcqRel);
        if message.is_empty() { Ok(()) } else { Err(Stop::Lost(message)) }
    }
}

/// The child's side: answers samples until it is sent a message.
fn serve(mut link: impl Link, sensors: usize, socket: &UnixStream, words: &[AtomicU64]) {
    let (mut values, mut waiter) = (vec![0.0; words.len() - TIME], Waiter::default());
    let (sample, commands) = values.split_at_mut(1 + sensors);
    let (mut messages, mut message, mut failure) = (BufReader::new(socket), Vec::new(), None::<String>);
    loop {
        post(&words[TO_TANK], socket, failure.as_deref());
        message.clear();
        if waiter.must_read(&words[TO_CHILD]) && !matches!(messages.read_until(0, &mut message), Ok(1)) {
            return;
        }
        words[TO_CHILD].swap(EMPTY, Ordering::AcqRel);
        load(&words[TIME..], sample);
        failure = link.exchange(0, sample[0], &sample[1..], commands).err().map(|stop| stop.to_string());
        store(&words[SENSORS + sensors..], commands);
    }
}

impl Hosted for Remote {
    fn step(&mut self, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        self.gone.clone().map_or(Ok(()), Err)?;
        let words = self.process.words();
        store(&words[TIME..], &[time]);
        store(&words[SENSORS..], sensors);
        post(&words[TO_CHILD], self.process.socket(), None);
        self.reply()?;
        load(&self.process.words()[SENSORS + sensors.len()..], commands);
        Ok(())
    }

    fn end(mut self) -> Option<String> {
        if self.gone.is_some() {
            return None;
        }
        post(&self.process.words()[TO_CHILD], self.process.socket(), Some("end"));
        let failure = self.reply().err().filter(|stop| *stop != Stop::Interrupted);
        self.process.await_exit();
        failure.map(|stop| stop.to_string())
    }
}
