//! OpenSSL 3 looks its provider up on every one-shot call, which costs more than hashing a message.

use openssl::sha::Sha256;

pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    let mut hasher = Sha256::new();
    hasher.update(bytes);
    hasher.finish()
}

/// HMAC-SHA-256 over length-prefixed parts.
pub(crate) fn hmac(key: &[u8; 32], parts: &[&[u8]]) -> [u8; 32] {
    let keyed = |pad: u8| {
        let mut block = [pad; 64];
        block.iter_mut().zip(key).for_each(|(byte, k)| *byte ^= k);
        let mut hasher = Sha256::new();
        hasher.update(&block);
        hasher
    };
    let (mut inner, mut outer) = (keyed(0x36), keyed(0x5c));
    for part in parts {
        inner.update(&(part.len() as u64).to_be_bytes());
        inner.update(part);
    }
    outer.update(&inner.finish());
    outer.finish()
}

#[cfg(test)]
mod tests {
    use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};

    use super::*;

    #[test]
    fn the_hmac_is_openssls() {
        let key = PKey::hmac(&[7; 32]).unwrap();
        let mut signer = Signer::new(MessageDigest::sha256(), &key).unwrap();
        let expected = signer.sign_oneshot_to_vec(b"\0\0\0\0\0\0\0\x02hi").unwrap();
        assert_eq!(hmac(&[7; 32], &[b"hi"]).to_vec(), expected);
    }
}
