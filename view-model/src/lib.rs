//! What `wavetank-view` shows, without the graphics: a run on its own thread, its history, and the
//! water and the bodies at any moment of it. So all this builds quickly and is tested without a window.
//!
//! Like the `wavetank` library, it is the inside of a program, and its items may change between releases.
#![doc(hidden)]

mod basin;
pub mod charts;
pub mod edits;
mod engine;
mod playback;
mod production;
mod recording;
pub mod rigging;
mod settings;
mod show;
mod stage;
mod standing;
mod tap;
mod track;
mod water;

pub use basin::Basin;
pub use engine::{LinkState, Linking};
pub use playback::Playback;
pub use production::Production;
pub use settings::Request;
pub use show::{Actor, Forces, Show};
pub use stage::Stage;
pub use standing::{Standing, Verdict};
pub use track::Track;
pub use water::Water;
