use pyo3::prelude::*;

/// One pair's queue. Its times are slot numbers.
#[pyclass(frozen, eq, ord, module = "ccqtrace._core")]
#[derive(PartialEq, PartialOrd)]
pub struct Queue(pub ccqtrace_core::Queue);

#[pymethods]
impl Queue {
    fn bits(&self) -> String {
        self.0.to_string()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn oldest(&self) -> Option<i64> {
        self.0.oldest()
    }

    fn latest(&self) -> Option<i64> {
        self.0.latest()
    }

    fn precedes(&self, other: &Self) -> bool {
        self.0.precedes(&other.0)
    }
}
