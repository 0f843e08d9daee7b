//! Every failure gives the same `None`. An answer that told bad padding from bad XML would let a
//! stranger read a CBC assertion piece by piece.

use openssl::hash::MessageDigest;

use super::KEY_TRANSPORTS;
use super::cipher::ContentCipher;
use crate::Credential;
use crate::binding::decode_base64;
use crate::xml::{Element, Ns};

/// A sender may encrypt the key for several recipients. Each try costs an RSA operation.
const MAX_KEYS: usize = 4;

fn cipher_value(element: &Element) -> Option<Vec<u8>> {
    decode_base64(
        element.child(Ns::Encryption, "CipherData")?.child_text(Ns::Encryption, "CipherValue")?.as_bytes(),
    )
}

/// The digest that a parameter of OAEP names. SHA-1 is the default, and is sound there.
fn digest(method: &Element, parameter: &str) -> Option<MessageDigest> {
    let Some(named) = method.elements().find(|element| element.local_name() == parameter) else {
        return Some(MessageDigest::sha1());
    };
    let known = [
        ("sha1", MessageDigest::sha1()),
        ("sha256", MessageDigest::sha256()),
        ("sha384", MessageDigest::sha384()),
        ("sha512", MessageDigest::sha512()),
    ];
    let uri = named.attribute("Algorithm")?;
    known.into_iter().find(|(end, _)| uri.ends_with(end)).map(|(_, digest)| digest)
}

fn unwrap_key(key: &Element, credential: &Credential) -> Option<Vec<u8>> {
    let method = key.child(Ns::Encryption, "EncryptionMethod")?;
    method.attribute("Algorithm").filter(|uri| KEY_TRANSPORTS.contains(uri))?;
    credential.decrypt(&cipher_value(key)?, digest(method, "DigestMethod")?, digest(method, "MGF")?).ok()
}

/// The bytes inside an `EncryptedAssertion`. Its key may be within the data, or beside it.
pub(crate) fn decrypt(encrypted: &Element, credential: &Credential) -> Option<Vec<u8>> {
    let data = encrypted.child(Ns::Encryption, "EncryptedData")?;
    let cipher =
        ContentCipher::named(data.child(Ns::Encryption, "EncryptionMethod")?.attribute("Algorithm")?)?;
    let keys = encrypted.tree().filter(|element| element.is(Ns::Encryption, "EncryptedKey"));
    cipher.decrypt(&keys.take(MAX_KEYS).find_map(|key| unwrap_key(key, credential))?, &cipher_value(data)?)
}
