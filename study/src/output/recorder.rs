//! Writing the trace on a thread of its own, so that the loop never touches the disk.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use wavetank_engine::{Observer, RunResult};
use wavetank_input::Result;
use wavetank_scenarios::scenario::Scenario;

use super::digest::Digest;
use super::folder::{self, Folder, cannot_write};
use super::{commands, push_row};

/// Numbers that the queue holds: half a minute of a single-body trace at 1 kHz, for a disk that stalls.
const QUEUE: usize = 1 << 18;
const IDLE: Duration = Duration::from_millis(2);
/// Each entry in the queue starts with this for a row, or else with the step of a command.
const ROW: f64 = -1.0;

/// The loop's end of the queue to the writing thread.
pub struct Recorder {
    queue: Producer<f64>,
    records_commands: bool,
    writer: JoinHandle<Result<Writer>>,
}

impl Recorder {
    /// Starts the files. If the disk fails, `interrupt` is set, so that the run ends rather than go unrecorded.
    pub fn start(
        folder: &Folder,
        scenario: &Scenario,
        command_columns: Option<Vec<String>>,
        interrupt: Arc<AtomicBool>,
    ) -> Result<Self> {
        let names: Vec<&str> = scenario.signals.iter().map(|signal| signal.name.as_str()).collect();
        let writer = Writer {
            trace: Table::create(folder, folder::TRACE, format!("time,{}\n", names.join(",")))?,
            commands: command_columns
                .as_ref()
                .map(|names| Table::create(folder, folder::COMMANDS, commands::heading(names)))
                .transpose()?,
            digest: Digest::new(scenario),
            row: vec![0.0; 1 + names.len()],
            command: vec![0.0; command_columns.as_ref().map_or(0, Vec::len)],
        };
        let (queue, consumer) = RingBuffer::new(QUEUE.max(16 * names.len()));
        let writer = std::thread::spawn(move || {
            writer.drain(consumer).inspect_err(|_| interrupt.store(true, Ordering::Relaxed))
        });
        Ok(Self { queue, records_commands: command_columns.is_some(), writer })
    }

    fn push(&mut self, tag: f64, values: &[f64]) {
        while !self.queue.is_abandoned() {
            match self.queue.write_chunk_uninit(1 + values.len()) {
                Ok(chunk) => {
                    chunk.fill_from_iter(std::iter::once(tag).chain(values.iter().copied()));
                    return;
                }
                // Better late, which a real-time run reports, than a hole in the trace.
                Err(_) => std::thread::sleep(IDLE / 4),
            }
        }
    }

    /// Writes what is left, and gives what the report needs.
    pub fn finish(self, result: &RunResult) -> Result<Digest> {
        drop(self.queue);
        let mut writer = self.writer.join().expect("the writing thread does not panic")?;
        if let Some(table) = &mut writer.commands {
            table.pending.extend_from_slice(commands::last_line(result).as_bytes());
            table.flush()?;
        }
        Ok(writer.digest)
    }
}

impl Observer for Recorder {
    fn row(&mut self, row: &[f64]) {
        self.push(ROW, row);
    }

    fn commands(&mut self, step: u64, commands: &[f64]) {
        if self.records_commands {
            self.push(step as f64, commands);
        }
    }
}

struct Writer {
    trace: Table,
    commands: Option<Table>,
    digest: Digest,
    row: Vec<f64>,
    command: Vec<f64>,
}

impl Writer {
    fn drain(mut self, mut queue: Consumer<f64>) -> Result<Self> {
        loop {
            let finished = queue.is_abandoned();
            // Entries are pushed whole, so a tag is always followed by all its values.
            while let Ok(tag) = queue.pop() {
                let values = if tag == ROW { &mut self.row } else { &mut self.command };
                queue.pop_entire_slice(values).expect("entries are pushed whole");
                if tag == ROW {
                    self.trace.add(None, values)?;
                    self.digest.add(values);
                } else if let Some(table) = &mut self.commands {
                    table.add(Some(tag as u64), values)?;
                }
            }
            self.trace.flush()?;
            self.commands.iter_mut().try_for_each(Table::flush)?;
            if finished {
                return Ok(self);
            }
            std::thread::sleep(IDLE);
        }
    }
}

/// A CSV file that is written in whole lines, so that even a killed run leaves a readable one.
struct Table {
    path: PathBuf,
    file: File,
    pending: Vec<u8>,
}

impl Table {
    const BATCH: usize = 1 << 17;

    fn create(folder: &Folder, name: &str, heading: String) -> Result<Self> {
        let mut pending = Vec::with_capacity(2 * Self::BATCH);
        pending.extend_from_slice(heading.as_bytes());
        Ok(Self { path: folder.path(name), file: folder.create(name)?, pending })
    }

    fn add(&mut self, step: Option<u64>, values: &[f64]) -> Result<()> {
        if let Some(step) = step {
            write!(self.pending, "{step},").expect("a vector takes any bytes");
        }
        push_row(&mut self.pending, values);
        if self.pending.len() < Self::BATCH { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_all(&self.pending).map_err(|error| cannot_write(&self.path, &error))?;
        self.pending.clear();
        Ok(())
    }
}
