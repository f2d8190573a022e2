//! A scenario's faults on the bus, as a link needs to know them.

/// What is wrong with the bus during one controller period.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Disturbance {
    /// This period's sample is lost.
    pub loses_sample: bool,
    /// This period's commands are lost.
    pub loses_command: bool,
    /// No frame of any kind passes, either way.
    pub is_silent: bool,
    /// The silence is a bus-off, which the nodes know of.
    pub is_bus_off: bool,
    /// Another node's traffic.
    pub flood: Option<Flood>,
}

/// A node that sends one frame over and over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flood {
    /// Its 11-bit identifier.
    pub id: u16,
    /// The share of the bus's time that it tries to take.
    pub load: f64,
}
