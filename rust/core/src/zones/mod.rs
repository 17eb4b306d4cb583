//! A search over several graphs.
