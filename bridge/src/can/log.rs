//! A log of the traffic in candump's format, written by a background thread.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use rtrb::{Consumer, Producer, RingBuffer};

use super::frame::Frame;

/// Some seconds of the fastest real bus.
const BACKLOG: usize = 1 << 16;
const IDLE: Duration = Duration::from_millis(5);

type Entry = (SystemTime, Frame);

pub struct Log {
    /// Present until the log is dropped.
    writer: Option<(Producer<Entry>, JoinHandle<()>)>,
}

impl Log {
    pub fn start(mut file: Box<dyn Write + Send>, channel: String) -> Self {
        let (entries, queue) = RingBuffer::new(BACKLOG);
        let thread = thread::spawn(move || {
            if let Err(cause) = write_all(queue, &mut file, &channel) {
                // There is nowhere left to report a failure of this.
                let _ = writeln!(io::stderr(), "warning: the CAN log is incomplete: {cause}");
            }
        });
        Self { writer: Some((entries, thread)) }
    }

    /// Never waits. False if the frame is left out, because the disk is too slow or has failed.
    pub fn record(&mut self, frame: &Frame) -> bool {
        self.writer.as_mut().is_some_and(|(entries, _)| {
            !entries.is_abandoned() && entries.push((SystemTime::now(), *frame)).is_ok()
        })
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if let Some((entries, thread)) = self.writer.take() {
            drop(entries);
            // A panic there has been reported already.
            let _ = thread.join();
        }
    }
}

/// Writes whole lines only, so that several links can share a file.
fn write_all(mut queue: Consumer<Entry>, file: &mut dyn Write, channel: &str) -> io::Result<()> {
    let mut lines = String::new();
    while !(queue.is_abandoned() && queue.is_empty()) {
        lines.clear();
        for (time, frame) in std::iter::from_fn(|| queue.pop().ok()).take(1024) {
            let time = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
            writeln!(lines, "({:010}.{:06}) {channel} {frame}", time.as_secs(), time.subsec_micros())
                .expect("memory takes any write");
        }
        file.write_all(lines.as_bytes())?;
        if queue.is_empty() {
            thread::sleep(IDLE);
        }
    }
    file.flush()
}
