//! The codecs, and the tank's end on a bus in memory.

mod codecs;
mod drives;
pub mod memory;
mod rules;

use super::frame::Frame;
use super::{Bitrates, Id, Layout};
use crate::Description;
use crate::session::Stamp;

pub fn rates(fd: bool) -> Bitrates {
    Bitrates { nominal: 500_000, data: fd.then_some(2_000_000) }
}

/// The default layout; on an FD bus, with extended identifiers.
pub fn standard(description: &Description, rates: Bitrates) -> Layout {
    Layout::standard(description, Id::new(0x100, rates.data.is_some()).unwrap(), rates.format()).unwrap()
}

/// The controller's side of a layout: it gathers samples and packs commands.
pub struct CanEnd {
    pub layout: Layout,
    stamp: Stamp,
    arrived: Vec<bool>,
    sensors: Vec<f64>,
}

impl CanEnd {
    pub fn new(layout: Layout) -> Self {
        let sensors = layout.samples.iter().flat_map(|message| message.values()).count();
        Self {
            arrived: vec![false; layout.samples.len()],
            sensors: vec![0.0; sensors],
            stamp: Stamp::default(),
            layout,
        }
    }

    pub fn is_end(&self, frame: &Frame) -> bool {
        self.layout.end.as_ref().is_some_and(|end| end.recognises(frame) == Ok(true))
    }

    /// The sample that this frame completes, if any.
    pub fn take(&mut self, frame: &Frame) -> Option<(Stamp, &[f64])> {
        let place = self.layout.samples.iter().position(|message| message.recognises(frame) == Ok(true))?;
        let message = &self.layout.samples[place];
        let stamp = message.stamp(frame, self.stamp);
        if std::mem::replace(&mut self.stamp, stamp) != stamp {
            self.arrived.fill(false);
        }
        message.unpack(frame, &mut self.sensors, |_| {});
        self.arrived[place] = true;
        if self.arrived.contains(&false) {
            return None;
        }
        self.arrived.fill(false);
        Some((stamp, &self.sensors))
    }

    pub fn command(&self, stamp: Stamp, forces: &[f64]) -> impl Iterator<Item = Frame> {
        self.layout.commands.iter().map(move |message| message.pack(stamp, forces, &[], |_| {}))
    }
}
