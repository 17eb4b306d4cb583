//! Circular contact queues and exact multilevel tracing.
