//! A small site on this crate, visited as a browser would.
#![cfg(test)]

mod branding;
mod cookies;
mod example;
mod forms;
mod logs;
mod mail;
mod overrides;
mod pages;
mod uploads;
