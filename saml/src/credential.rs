use std::fmt;
use std::ops::RangeInclusive;

use matric_schema::{Timestamp, days, random_id, sha256};
use openssl::asn1::Asn1Time;
use openssl::bn::BigNum;
use openssl::ec::{EcGroup, EcKey};
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::nid::Nid;
use openssl::pkey::{Id, PKey, Private};
use openssl::rsa::{Padding, Rsa};
use openssl::x509::{X509, X509Name};

use crate::{Certificate, InvalidCertificate};

const KEY_BITS: RangeInclusive<u32> = 2048..=8192;
/// What stands before a SHA-256 digest in an RSA signature: RFC 8017, section 9.2.
const SHA256_DIGEST_INFO: &[u8] =
    b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20";

/// Our private key, RSA or P-256, kept loaded, and its certificate. Clones share the key, which never prints.
#[derive(Clone)]
pub struct Credential {
    key: PKey<Private>,
    certificate: Certificate,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CredentialError {
    #[error("an RSA key needs 2048 to 8192 bits, not {0}; 3072 is a good choice")]
    KeySize(u32),
    #[error("this is not a private key in PEM form without a passphrase; `openssl pkey` converts one")]
    UnreadableKey,
    #[error("the private key is not an RSA key; give one that is, or import a P-256 key with --ecdsa")]
    NotRsa,
    #[error("the private key is not a P-256 key; give one that is")]
    NotP256,
    #[error(transparent)]
    Certificate(#[from] InvalidCertificate),
    #[error("the certificate belongs to another key; give the certificate that was made for this key")]
    Mismatch,
    #[error("OpenSSL failed ({0}); check its configuration on this machine")]
    OpenSsl(String),
}

impl From<ErrorStack> for CredentialError {
    fn from(error: ErrorStack) -> Self {
        Self::OpenSsl(error.to_string())
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "OpenSSL could not sign or encrypt ({0}); check the keys, and that this machine allows RSA with SHA-256"
)]
pub struct SigningError(pub(crate) ErrorStack);

impl Credential {
    /// A new key, with a self-signed certificate that lasts twenty years.
    pub fn generate(common_name: &str, bits: u32, now: Timestamp) -> Result<Self, CredentialError> {
        if !KEY_BITS.contains(&bits) {
            return Err(CredentialError::KeySize(bits));
        }
        Self::certified(PKey::from_rsa(Rsa::generate(bits)?)?, common_name, now)
    }

    /// The same for ECDSA. Such a key only signs.
    pub fn generate_p256(common_name: &str, now: Timestamp) -> Result<Self, CredentialError> {
        let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
        Self::certified(PKey::from_ec_key(EcKey::generate(&curve)?)?, common_name, now)
    }

    fn certified(key: PKey<Private>, common_name: &str, now: Timestamp) -> Result<Self, CredentialError> {
        let certificate = Certificate::of(self_signed(&key, common_name, now)?.to_der()?);
        Ok(Self { key, certificate })
    }

    /// An RSA key.
    pub fn from_pem(key_pem: &str, certificate_pem: &str) -> Result<Self, CredentialError> {
        let key = private_key(key_pem)?;
        if key.id() != Id::RSA {
            return Err(CredentialError::NotRsa);
        }
        if !KEY_BITS.contains(&key.bits()) {
            return Err(CredentialError::KeySize(key.bits()));
        }
        Self::paired(key, certificate_pem)
    }

    pub fn p256_from_pem(key_pem: &str, certificate_pem: &str) -> Result<Self, CredentialError> {
        let key = private_key(key_pem)?;
        if key.ec_key().ok().and_then(|key| key.group().curve_name()) != Some(Nid::X9_62_PRIME256V1) {
            return Err(CredentialError::NotP256);
        }
        Self::paired(key, certificate_pem)
    }

    fn paired(key: PKey<Private>, certificate_pem: &str) -> Result<Self, CredentialError> {
        let certificate = Certificate::parse(certificate_pem.as_bytes())?;
        if !certificate.public_key().is_some_and(|public| public.public_eq(&key)) {
            return Err(CredentialError::Mismatch);
        }
        Ok(Self { key, certificate })
    }

    pub(crate) fn is_elliptic(&self) -> bool {
        self.key.id() == Id::EC
    }

    /// The private key as PKCS #8, not encrypted.
    pub fn key_pem(&self) -> Result<String, CredentialError> {
        Ok(String::from_utf8_lossy(&self.key.private_key_to_pem_pkcs8()?).into_owned())
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// RSA-OAEP.
    pub(crate) fn decrypt(
        &self,
        wrapped: &[u8],
        digest: MessageDigest,
        mask: MessageDigest,
    ) -> Result<Vec<u8>, ErrorStack> {
        let mut decrypter = openssl::encrypt::Decrypter::new(&self.key)?;
        decrypter.set_rsa_padding(Padding::PKCS1_OAEP)?;
        decrypter.set_rsa_oaep_md(digest)?;
        decrypter.set_rsa_mgf1_md(mask)?;
        let mut plain = vec![0; decrypter.decrypt_len(wrapped)?];
        let length = decrypter.decrypt(wrapped, &mut plain)?;
        plain.truncate(length);
        Ok(plain)
    }

    /// With SHA-256. An ECDSA signature is its two numbers side by side, as XML Signature wants them.
    pub fn sign(&self, bytes: &[u8]) -> Result<Vec<u8>, SigningError> {
        // A `Signer` would look its provider up each time.
        let digest = sha256(bytes);
        let sign = if self.is_elliptic() { sign_ecdsa } else { sign_rsa };
        sign(&self.key, &digest).map_err(SigningError)
    }
}

/// PKCS #1 version 1.5.
fn sign_rsa(key: &PKey<Private>, digest: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let mut signature = vec![0; key.size()];
    key.rsa()?.private_encrypt(&[SHA256_DIGEST_INFO, digest].concat(), &mut signature, Padding::PKCS1)?;
    Ok(signature)
}

fn sign_ecdsa(key: &PKey<Private>, digest: &[u8]) -> Result<Vec<u8>, ErrorStack> {
    let pair = EcdsaSig::sign(digest, &*key.ec_key()?)?;
    Ok([pair.r().to_vec_padded(32)?, pair.s().to_vec_padded(32)?].concat())
}

fn private_key(pem: &str) -> Result<PKey<Private>, CredentialError> {
    // Without a callback OpenSSL would ask for a passphrase on the terminal.
    PKey::private_key_from_pem_callback(pem.trim_start_matches('\u{feff}').as_bytes(), |_| Ok(0))
        .map_err(|_| CredentialError::UnreadableKey)
}

fn self_signed(key: &PKey<Private>, common_name: &str, now: Timestamp) -> Result<X509, ErrorStack> {
    let time = |time: Timestamp| Asn1Time::from_unix(time.millis() / 1000);
    let mut name = X509Name::builder()?;
    // X.509 allows 64 characters, and a host name can be longer.
    name.append_entry_by_nid(Nid::COMMONNAME, &common_name.chars().take(64).collect::<String>())?;
    let name = name.build();

    let mut certificate = X509::builder()?;
    certificate.set_version(2)?;
    certificate.set_serial_number(&*BigNum::from_hex_str(&random_id())?.to_asn1_integer()?)?;
    certificate.set_subject_name(&name)?;
    certificate.set_issuer_name(&name)?;
    certificate.set_not_before(&*time(now - days(1))?)?;
    certificate.set_not_after(&*time(now + days(7305))?)?;
    certificate.set_pubkey(key)?;
    certificate.sign(key, MessageDigest::sha256())?;
    Ok(certificate.build())
}

impl fmt::Debug for Credential {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Credential").field("certificate", &self.certificate).finish_non_exhaustive()
    }
}
