//! The person registry.
