//! Whoever follows a reader sees all that it reads, so what is digested is what is used.

use openssl::error::ErrorStack;
use openssl::hash::{DigestBytes, Hasher, MessageDigest};

use super::canonical::{Canonical, Form, Piece};

const BATCH_BYTES: usize = 32 * 1024;

pub(crate) trait Witness {
    fn see(&mut self, piece: Piece);
}

/// Nobody.
impl Witness for () {
    fn see(&mut self, _: Piece) {}
}

/// Keeps the pieces, for as long as their canonical form is unknown.
impl Witness for Vec<Piece<'static>> {
    fn see(&mut self, piece: Piece) {
        self.push(piece.into_owned());
    }
}

/// Digests the canonical form.
pub(crate) struct Digester {
    canonical: Canonical,
    hasher: Result<Hasher, ErrorStack>,
}

impl Digester {
    pub(crate) fn new(form: Form, digest: MessageDigest) -> Self {
        Self { canonical: Canonical::new(form), hasher: Hasher::new(digest) }
    }

    pub(crate) fn finish(mut self) -> Result<DigestBytes, ErrorStack> {
        self.flush();
        self.hasher?.finish()
    }

    fn flush(&mut self) {
        if let Ok(hasher) = &mut self.hasher
            && let Err(error) = hasher.update(self.canonical.out.as_bytes())
        {
            self.hasher = Err(error);
        }
        self.canonical.out.clear();
    }
}

impl Witness for Digester {
    fn see(&mut self, piece: Piece) {
        self.canonical.push(&piece);
        if self.canonical.out.len() >= BATCH_BYTES {
            self.flush();
        }
    }
}
