//! Keeping a graph on disk, and erasing from it.

mod arguments;
mod changes;
mod files;

use pyo3::prelude::*;

pub use arguments::{ProfileArgument, TuningArgument, read_profile, read_tuning};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    files::register(module)?;
    changes::register(module)
}
