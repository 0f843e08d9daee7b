//! The directory against a real slapd.
#![cfg(test)]

mod access;
mod fixture;
mod own_server;
mod people;
mod private_slapd;
mod round_trip;
