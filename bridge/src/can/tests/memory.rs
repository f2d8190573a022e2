//! A bus with a short queue, in memory and in virtual time.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::rates;
use crate::can::bus::{Bus, Incoming};
use crate::can::frame::Frame;
use crate::can::{Layout, Port};
use crate::{Description, Link, Program, Settings};

const QUEUE: usize = 10;

/// Hears each of the tank's frames, and may add frames for the tank.
type Node = Box<dyn FnMut(&Frame, &mut VecDeque<Frame>) + Send>;

pub struct State {
    pub now: Instant,
    /// Whether the tank's frames leave its queue.
    pub drains: bool,
    pub queue: VecDeque<Frame>,
    pub to_tank: VecDeque<Frame>,
    node: Node,
}

#[derive(Clone)]
pub struct Memory(Arc<Mutex<State>>);

impl Memory {
    pub fn new(node: impl FnMut(&Frame, &mut VecDeque<Frame>) + Send + 'static) -> Self {
        let (queue, to_tank) = Default::default();
        Self(Arc::new(Mutex::new(State {
            now: Instant::now(),
            drains: true,
            queue,
            to_tank,
            node: Box::new(node),
        })))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// With the default settings, at the start of a run.
    pub fn link(&self, layout: Layout, description: &Description) -> Box<dyn Link> {
        self.link_with(layout, description, Settings::default(), None)
    }

    pub fn link_with(
        &self,
        layout: Layout,
        description: &Description,
        settings: Settings,
        program: Option<Program>,
    ) -> Box<dyn Link> {
        begun(self.port().into_link(layout, description, settings, program))
    }

    pub fn port(&self) -> Port {
        Port::new(Box::new(self.clone()), rates(false), "", String::new())
    }
}

pub fn begun(mut link: Box<dyn Link>) -> Box<dyn Link> {
    link.connect().unwrap();
    link.begin_run();
    link
}

impl Bus for Memory {
    fn now(&self) -> Instant {
        self.state().now
    }

    fn is_connected(&self) -> bool {
        true
    }

    fn send(&mut self, frames: &[Frame]) -> io::Result<usize> {
        let queue = &mut self.state().queue;
        let taken = frames.len().min(QUEUE - queue.len());
        queue.extend(&frames[..taken]);
        Ok(taken)
    }

    fn why_blocked(&self) -> &'static str {
        "the queue is full"
    }

    fn receive(&mut self, limit: Duration, _may_replace: bool) -> io::Result<Option<Incoming>> {
        let State { now, drains, queue, to_tank, node } = &mut *self.state();
        if *drains {
            queue.drain(..).for_each(|frame| node(&frame, to_tank));
        }
        let heard = to_tank.pop_front().map(Incoming::Frame);
        // Even looking takes time, or a spin would never end.
        *now += Duration::from_micros(10).max(if heard.is_some() { Duration::ZERO } else { limit });
        Ok(heard)
    }
}
