//! Keeping a graph on disk.
