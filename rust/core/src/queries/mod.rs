//! Questions beyond one trace.
