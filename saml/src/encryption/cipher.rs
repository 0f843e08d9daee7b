use matric_schema::random_bytes;
use openssl::error::ErrorStack;
use openssl::symm::{self, Cipher};

const GCM_NONCE: usize = 12;
const BLOCK: usize = 16;

/// One of XML Encryption's AES ciphers.
#[derive(Debug)]
pub(super) struct ContentCipher {
    pub(super) uri: &'static str,
    pub(super) is_gcm: bool,
    openssl: fn() -> Cipher,
}

const fn cipher(uri: &'static str, is_gcm: bool, openssl: fn() -> Cipher) -> ContentCipher {
    ContentCipher { uri, is_gcm, openssl }
}

/// The most widely read of each mode comes first.
pub(super) static CIPHERS: [ContentCipher; 6] = [
    cipher("http://www.w3.org/2009/xmlenc11#aes128-gcm", true, Cipher::aes_128_gcm),
    cipher("http://www.w3.org/2009/xmlenc11#aes192-gcm", true, Cipher::aes_192_gcm),
    cipher("http://www.w3.org/2009/xmlenc11#aes256-gcm", true, Cipher::aes_256_gcm),
    cipher("http://www.w3.org/2001/04/xmlenc#aes128-cbc", false, Cipher::aes_128_cbc),
    cipher("http://www.w3.org/2001/04/xmlenc#aes192-cbc", false, Cipher::aes_192_cbc),
    cipher("http://www.w3.org/2001/04/xmlenc#aes256-cbc", false, Cipher::aes_256_cbc),
];

impl ContentCipher {
    pub(super) fn named(uri: &str) -> Option<&'static Self> {
        CIPHERS.iter().find(|cipher| cipher.uri == uri)
    }

    pub(super) fn decrypt(&self, key: &[u8], content: &[u8]) -> Option<Vec<u8>> {
        let cipher = Some((self.openssl)()).filter(|cipher| cipher.key_len() == key.len())?;
        if self.is_gcm {
            let (nonce, rest) = content.split_at_checked(GCM_NONCE)?;
            let (secret, tag) = rest.split_at_checked(rest.len().checked_sub(BLOCK)?)?;
            return symm::decrypt_aead(cipher, key, Some(nonce), &[], secret, tag).ok();
        }
        // XML Encryption's padding fixes only its last byte, so OpenSSL would refuse it.
        let (nonce, secret) =
            content.split_at_checked(BLOCK).filter(|(_, secret)| secret.len() % BLOCK == 0)?;
        let mut crypter = symm::Crypter::new(cipher, symm::Mode::Decrypt, key, Some(nonce)).ok()?;
        crypter.pad(false);
        let mut plain = vec![0; secret.len() + BLOCK];
        let length = crypter.update(secret, &mut plain).ok()?;
        let padding =
            Some(usize::from(*plain[..length].last()?)).filter(|padding| (1..=BLOCK).contains(padding))?;
        plain.truncate(length - padding);
        Some(plain)
    }

    /// A new key, and the text under it: first the nonce, and with GCM last the tag.
    pub(super) fn encrypt(&self, plain: &[u8]) -> Result<(Vec<u8>, Vec<u8>), ErrorStack> {
        let cipher = (self.openssl)();
        let (key, nonce) = (random_bytes::<32>()[..cipher.key_len()].to_vec(), random_bytes::<BLOCK>());
        let content = if self.is_gcm {
            let (nonce, mut tag) = (&nonce[..GCM_NONCE], [0; BLOCK]);
            let secret = symm::encrypt_aead(cipher, &key, Some(nonce), &[], plain, &mut tag)?;
            [nonce, &secret, &tag].concat()
        } else {
            [&nonce[..], &symm::encrypt(cipher, &key, Some(&nonce), plain)?].concat()
        };
        Ok((key, content))
    }
}
