//! CAN: a [`Layout`] says what is in the frames, and a [`Port`] is an open interface.

pub(crate) mod bus;
pub(crate) mod cannelloni;
pub mod canopen;
mod default_layout;
mod export;
mod field;
pub(crate) mod frame;
mod layout;
mod load;
mod log;
mod port;
pub(crate) mod slcan;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod transport;
pub(crate) mod wire;

pub use bus::slcan::Role;
pub use export::{c_header, dbc};
pub use field::{Coding, Field};
pub use frame::{Format, Id};
pub use layout::{Checksum, Content, Layout, Message, Slot, Trigger};
pub use load::Bitrates;
pub use port::{Line, Port};
