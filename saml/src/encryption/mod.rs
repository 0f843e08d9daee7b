//! XML encryption of assertions: AES, with its key under RSA-OAEP.

mod cipher;
mod decrypt;

use std::collections::HashSet;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use openssl::error::ErrorStack;
use openssl::pkey::{Id, PKey, Public};
use openssl::rsa::Padding;

use self::cipher::{CIPHERS, ContentCipher};
pub(crate) use self::decrypt::decrypt;
use crate::xml::{Ns, Writer};
use crate::{Certificate, ServiceProvider};

/// Both mean OAEP with SHA-1 throughout, unless they are given parameters.
const KEY_TRANSPORTS: [&str; 2] =
    ["http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p", "http://www.w3.org/2009/xmlenc11#rsa-oaep"];
const WHOLE_ELEMENT: &str = "http://www.w3.org/2001/04/xmlenc#Element";

/// How to encrypt for one partner.
#[derive(Clone, Debug)]
pub struct Encryption {
    certificate: Certificate,
    key: PKey<Public>,
    cipher: &'static ContentCipher,
    key_transport: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "the partner's metadata offers no {0} to encrypt with; ask for metadata that does, or set `--encryption off`"
)]
pub struct CannotEncrypt(&'static str);

fn cipher_among(declared: &[String], wants_cbc: bool) -> Option<&'static ContentCipher> {
    let is_cipher = |uri: &&String| uri.ends_with("-cbc") || uri.ends_with("-gcm");
    let declared: Vec<_> = declared.iter().filter(is_cipher).collect();
    let first = |is_gcm: bool| {
        let mut known = declared.iter().filter_map(|uri| ContentCipher::named(uri));
        known.find(|cipher| cipher.is_gcm == is_gcm)
    };
    let usual = |is_gcm: bool| CIPHERS.iter().find(|cipher| cipher.is_gcm == is_gcm);
    match (wants_cbc, declared.is_empty()) {
        (true, _) => first(false).or_else(|| usual(false)),
        (false, true) => usual(true),
        (false, false) => first(true).or_else(|| first(false)),
    }
}

fn key_transport_among(declared: &[String]) -> Option<&'static str> {
    let declares_any = declared.iter().any(|uri| uri.contains("#rsa-"));
    KEY_TRANSPORTS.into_iter().find(|known| !declares_any || declared.iter().any(|uri| uri == known))
}

impl Encryption {
    /// GCM, unless the partner declares only CBC or `wants_cbc`. `None` if it has no encryption key.
    pub fn for_partner(partner: &ServiceProvider, wants_cbc: bool) -> Result<Option<Self>, CannotEncrypt> {
        let offered = &partner.encryption_certificates;
        let rsa = offered.iter().find_map(|certificate| {
            Some((certificate.clone(), certificate.usable_key().filter(|key| key.id() == Id::RSA)?))
        });
        let Some((certificate, key)) = rsa else {
            // A partner whose key is too weak still expects encryption.
            if offered.iter().filter_map(Certificate::public_key).any(|key| key.id() == Id::RSA) {
                return Err(CannotEncrypt("RSA key that is strong enough"));
            }
            // An elliptic key with no `use` is meant for signing.
            let signing: HashSet<_> = partner.signing_certificates.iter().map(Certificate::to_der).collect();
            let only_signs = |key: &Certificate| key.is_readable() && signing.contains(key.to_der());
            return if offered.iter().all(only_signs) { Ok(None) } else { Err(CannotEncrypt("RSA key")) };
        };
        let declared = &partner.encryption_methods;
        let cipher = cipher_among(declared, wants_cbc).ok_or(CannotEncrypt("AES cipher"))?;
        let key_transport = key_transport_among(declared).ok_or(CannotEncrypt("RSA-OAEP"))?;
        Ok(Some(Self { certificate, key, cipher, key_transport }))
    }

    /// Such as `aes128-gcm`.
    pub fn cipher_name(&self) -> &'static str {
        self.cipher.uri.rsplit('#').next().unwrap_or_default()
    }

    /// The `EncryptedAssertion` that holds this assertion.
    pub(crate) fn encrypt(&self, assertion: &str) -> Result<String, ErrorStack> {
        let (secret, content) = self.cipher.encrypt(assertion.as_bytes())?;
        let rsa = self.key.rsa()?;
        let mut wrapped = vec![0; rsa.size() as usize];
        rsa.public_encrypt(&secret, &mut wrapped, Padding::PKCS1_OAEP)?;

        Ok(Writer::document(|writer| {
            writer.element(Ns::Assertion, "EncryptedAssertion", [], |writer| {
                writer.element(Ns::Encryption, "EncryptedData", [("Type", WHOLE_ELEMENT)], |writer| {
                    writer.empty(Ns::Encryption, "EncryptionMethod", [("Algorithm", self.cipher.uri)]);
                    writer.element(Ns::Dsig, "KeyInfo", [], |writer| self.write_key(writer, &wrapped));
                    write_cipher_data(writer, &content);
                });
            });
        }))
    }

    fn write_key(&self, writer: &mut Writer, wrapped: &[u8]) {
        writer.element(Ns::Encryption, "EncryptedKey", [], |writer| {
            writer.empty(Ns::Encryption, "EncryptionMethod", [("Algorithm", self.key_transport)]);
            self.certificate.write_key_info(writer);
            write_cipher_data(writer, wrapped);
        });
    }
}

fn write_cipher_data(writer: &mut Writer, bytes: &[u8]) {
    writer.element(Ns::Encryption, "CipherData", [], |writer| {
        writer.text(Ns::Encryption, "CipherValue", [], &BASE64_STANDARD.encode(bytes));
    });
}
