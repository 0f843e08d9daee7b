//! What the fuzz targets share. `scripts/fuzz` builds and runs them.

mod signing;
#[allow(
    dead_code,
    unreachable_pub,
    unused_imports,
    reason = "only its reader and its canonical forms are used"
)]
#[path = "../../saml/src/xml/mod.rs"]
mod xml;

use std::fmt::Display;
use std::io::{self, Read};
use std::sync::LazyLock;

use matric_saml::Entity;
use matric_schema::Timestamp;

pub use signing::{KEY, signed, with_forged_body};

/// 2030-01-01T12:00:00Z, as in the seeds.
pub const NOW: Timestamp = Timestamp::from_millis(1_893_499_200_000);

/// A partner that is also an identity provider. Nobody has its private key.
pub static PARTY: LazyLock<Entity> = LazyLock::new(|| {
    Entity::parse(include_bytes!("../seeds/metadata/entity.xml")).expect("the seed is good metadata")
});

/// Gives a byte at a time, as a slow network may.
pub struct Dribble<'a>(pub &'a [u8]);

impl Read for Dribble<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(out)
    }
}

/// An error goes to the log and to terminals, so a sender can put no line or escape code in it.
pub fn assert_printable(error: &impl Display) {
    let message = error.to_string();
    assert!(!message.contains(char::is_control) && message.len() < 8192, "{message:?}");
}
