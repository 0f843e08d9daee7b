//! Which public keys are strong enough to use.

use openssl::pkey::{Id, PKey, Public};

use crate::Certificate;

pub(crate) const MIN_RSA_BITS: u32 = 1024;
const MIN_EC_BITS: u32 = 256;
const GOOD_RSA_BITS: u32 = 2048;
/// With an exponent of 1 anyone can sign, and a very long one makes each check slow.
const EXPONENT_BITS: std::ops::RangeInclusive<i32> = 2..=64;

impl Certificate {
    /// The size of its key, if that is RSA, usable, and under 2,048 bits.
    pub fn weak_rsa_bits(&self) -> Option<u32> {
        let rsa = self.usable_key().filter(|key| key.id() == Id::RSA)?;
        Some(rsa.bits()).filter(|&bits| bits < GOOD_RSA_BITS)
    }

    /// A sentence with a remedy, if its key is too weak to use.
    pub fn refused_key(&self) -> Option<String> {
        let weakness = self.weakness()?;
        Some(format!("the certificate has {weakness}; ask its owner for an RSA key of 3072 bits"))
    }

    /// The only key that may check a signature or be encrypted to.
    pub(crate) fn usable_key(&self) -> Option<PKey<Public>> {
        self.public_key().filter(|key| [Id::RSA, Id::EC].contains(&key.id()) && self.fault(key).is_none())
    }

    /// What is wrong with its key, worded to follow "has".
    pub(crate) fn weakness(&self) -> Option<String> {
        self.fault(&self.public_key()?)
    }

    fn fault(&self, key: &PKey<Public>) -> Option<String> {
        let (kind, least) = match key.id() {
            Id::RSA => ("RSA", self.min_rsa_bits()),
            Id::EC => ("EC", MIN_EC_BITS),
            _ => return None,
        };
        let bits = key.bits();
        if bits < least {
            return Some(format!("an {kind} key of {bits} bits, where at least {least} are needed"));
        }
        let is_sound =
            key.id() == Id::EC || key.rsa().is_ok_and(|rsa| EXPONENT_BITS.contains(&rsa.e().num_bits()));
        (!is_sound).then(|| "an RSA key with an unsafe exponent".into())
    }
}
