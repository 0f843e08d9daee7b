//! Example partner sites.
