//! An application behind the gateway, a browser, and an IdP that really signs.
#![cfg(test)]

mod parties;
mod sessions;
mod sign_in;
mod trust;
