//! Circular contact queues and exact multilevel tracing.
//!
//! A [`Graph`] keeps the newest n slots of who met whom. Times come in and go out as seconds on the caller's axis,
//! and people as the caller's ids: dense person numbers never leave this crate. `docs/architecture.md` gives the
//! layout and its reasons.

mod adjacency;
mod error;
mod graph;
mod ingest;
mod inspect;
mod memory;
mod parallel;
mod people;
mod queue;
mod reclaim;
mod settings;
mod simd;
mod trace;
mod window;

pub mod follow_up;
pub mod queries;
pub mod store;
pub mod virtual_ids;
pub mod zones;

pub use error::{Error, Result};
pub use graph::Graph;
pub use ingest::{Batch, Fault, Policy, Prepared, Report};
pub use inspect::{Contacts, Stats};
pub use memory::recycle;
pub use people::{Id, IdColumn, IdKind, IdList};
pub use queue::Queue;
pub use settings::{MAX_PEOPLE, MAX_SECONDS, MAX_SLOTS, MAX_THREADS, Settings};
pub use simd::Simd;
pub use trace::{Cases, Interrupt, Method, Query, Trace};
pub use window::{Slot, Span, Window};
