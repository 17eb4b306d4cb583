//! The core's errors as the package's exceptions.

use ccqtrace_core::Error as CoreError;
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError};
use pyo3::prelude::*;

pyo3::import_exception!(ccqtrace._errors, Error);
pyo3::import_exception!(ccqtrace._errors, InputError);
pyo3::import_exception!(ccqtrace._errors, StoreError);

/// Needs no GIL: the exception is made when Python first looks at it.
pub fn to_python(error: CoreError) -> PyErr {
    match error {
        CoreError::OutOfMemory => PyMemoryError::new_err(error.to_string()),
        CoreError::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => InputError::new_err(error.to_string()),
    }
}
