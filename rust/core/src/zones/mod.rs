//! Several graphs that answer as one. This module makes and reads the messages; the caller carries them.
//!
//! A [`Coordinator`] checks each batch and deals its rows out. A [`Chase`] holds one trace's state: on each level it
//! sends every zone its part of the frontier, and merges the steps that [`crate::Graph::expand`] finds there.

mod chase;
mod coordinator;
mod expand;
mod router;
mod rows;
mod wire;

pub use chase::Chase;
pub use coordinator::{Coordinator, Dealt, ZoneNames};
pub use rows::Rows;

/// Columns packed for the way between a coordinator and a zone. Both must run the same release.
pub type Message = Vec<u8>;
