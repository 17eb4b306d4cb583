//! Several graphs that answer as one. This module makes and reads the messages; the caller carries them.
//!
//! A [`Coordinator`] checks each batch and splits its rows by zone. A [`ZonedSearch`] holds one trace's state: on each level it
//! sends every zone its part of the frontier, and merges the steps that [`crate::Graph::expand`] finds there.

mod coordinator;
mod expand;
mod replies;
mod router;
mod rows;
mod search;
mod statuses;
mod wire;

pub use coordinator::{Coordinator, Shared, Split, ZoneNames};
pub use search::ZonedSearch;

/// Columns packed for the way between a coordinator and a zone. Both must run the same release.
pub type Message = Vec<u8>;
