//! The protocol against other people's tools: xmlsec1, xmllint and openssl.
#![cfg(test)]

mod canonical_forms;
mod costly_signatures;
mod fuzz_findings;
mod keys;
mod metadata;
mod parties;
mod real_files;
mod replies;
mod requests;
mod responses;
mod saved_files;
mod signed_metadata;
mod signed_requests;
mod signed_responses;
mod tools;
mod weak_keys;
