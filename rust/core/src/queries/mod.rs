//! Questions beyond one trace.

mod each;
mod explain;
mod export;
mod exposure;
mod link;
mod roster;
mod rows;
mod tasks;

pub use each::{Reach, Subjects};
pub use explain::{Explanation, Reason};
pub use roster::Answer;
pub use rows::Rows;
