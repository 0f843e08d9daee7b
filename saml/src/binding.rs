//! How a message travels: deflated in a query (Redirect), or as base64 in a form (POST).

use std::io::Read;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::bufread::{DeflateDecoder, DeflateEncoder};
use percent_encoding::percent_decode_str;
use url::form_urlencoded;

use crate::signature::QuerySignature;

const MAX_RELAY_STATE_BYTES: usize = 4096;

/// Why a message could not be taken out of, or put into, a query or a form.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BindingError {
    #[error("there is no {0} parameter; start again from the site that you want to sign in to")]
    Missing(&'static str),
    #[error("the parameter {0} appears twice; the sender must give it once")]
    Repeated(&'static str),
    #[error("{0} is not valid {1}; check that the link was not cut short, and how the sender encodes it")]
    Encoding(&'static str, &'static str),
    #[error("{0} is larger than {1} bytes; the sender must make it smaller")]
    TooLarge(&'static str, usize),
}

/// A message that came in a query.
pub(crate) struct Redirected {
    pub(crate) xml: Vec<u8>,
    pub(crate) relay_state: Option<String>,
    pub(crate) signature: Option<QuerySignature>,
}

pub(crate) fn from_query(query: &str, field: &'static str, limit: usize) -> Result<Redirected, BindingError> {
    let raw = |name| raw_parameter(query.trim_start_matches('?'), name);
    // A `+` stays itself here: base64 has no spaces, and some senders forget to escape it.
    let base64 = |name, raw| from_field(name, &percent_decode_str(raw).collect::<Vec<_>>(), limit);
    let message = raw(field)?.ok_or(BindingError::Missing(field))?;
    let relay_state = raw("RelayState")?;
    let signature = match (raw("SigAlg")?, raw("Signature")?) {
        (None, None) => None,
        (None, Some(_)) => return Err(BindingError::Missing("SigAlg")),
        (Some(_), None) => return Err(BindingError::Missing("Signature")),
        (Some(algorithm), Some(value)) => {
            let relay_state = relay_state.map(|raw| format!("&RelayState={raw}")).unwrap_or_default();
            Some(QuerySignature {
                signed: format!("{field}={message}{relay_state}&SigAlg={algorithm}"),
                algorithm: form_text("SigAlg", algorithm)?,
                value: base64("Signature", value)?,
            })
        }
    };
    let relay_state = relay_state.map(|raw| form_text("RelayState", raw)).transpose()?;
    Ok(Redirected {
        xml: inflate(field, &base64(field, message)?, limit)?,
        relay_state: checked_relay_state(relay_state.as_deref())?,
        signature,
    })
}

pub(crate) fn to_query(
    field: &'static str,
    xml: &str,
    relay_state: Option<&str>,
) -> Result<String, BindingError> {
    let mut deflated = Vec::new();
    DeflateEncoder::new(xml.as_bytes(), Compression::default())
        .read_to_end(&mut deflated)
        .map_err(|_| BindingError::Encoding(field, "DEFLATE"))?;
    Ok(form_urlencoded::Serializer::new(String::new())
        .append_pair(field, &BASE64_STANDARD.encode(deflated))
        .extend_pairs(checked_relay_state(relay_state)?.map(|state| ("RelayState", state)))
        .finish())
}

/// An endpoint's address may have a query of its own.
pub(crate) fn with_query(endpoint: &str, query: &str) -> String {
    let base = endpoint.split_once('#').map_or(endpoint, |(base, _)| base);
    format!("{base}{}{query}", if base.contains('?') { '&' } else { '?' })
}

pub(crate) fn from_field(field: &'static str, base64: &[u8], limit: usize) -> Result<Vec<u8>, BindingError> {
    let too_large = BindingError::TooLarge(field, limit);
    if base64.len() > 2 * limit {
        return Err(too_large);
    }
    match decode_base64(base64).ok_or(BindingError::Encoding(field, "base64"))? {
        bytes if bytes.is_empty() => Err(BindingError::Missing(field)),
        bytes if bytes.len() > limit => Err(too_large),
        bytes => Ok(bytes),
    }
}

pub(crate) fn inflate(field: &'static str, deflated: &[u8], limit: usize) -> Result<Vec<u8>, BindingError> {
    let mut xml = Vec::new();
    match DeflateDecoder::new(deflated).take(limit as u64 + 1).read_to_end(&mut xml) {
        Ok(length) if length > limit => Err(BindingError::TooLarge(field, limit)),
        Ok(_) => Ok(xml),
        Err(_) => Err(BindingError::Encoding(field, "DEFLATE")),
    }
}

pub(crate) fn checked_relay_state(state: Option<&str>) -> Result<Option<String>, BindingError> {
    match state {
        Some(state) if state.len() > MAX_RELAY_STATE_BYTES => {
            Err(BindingError::TooLarge("RelayState", MAX_RELAY_STATE_BYTES))
        }
        _ => Ok(state.filter(|state| !state.is_empty()).map(str::to_owned)),
    }
}

/// Allows line breaks and missing padding.
pub(crate) fn decode_base64(text: &[u8]) -> Option<Vec<u8>> {
    const FORGIVING: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new()
            .with_decode_padding_mode(DecodePaddingMode::Indifferent)
            .with_decode_allow_trailing_bits(true),
    );
    let (mut compact, mut start) = (Vec::with_capacity(text.len()), 0);
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        compact.extend_from_slice(text[start..end].trim_ascii());
        start = end;
    }
    FORGIVING.decode(&compact).ok().or_else(|| {
        compact.retain(|byte| !byte.is_ascii_whitespace());
        FORGIVING.decode(compact).ok()
    })
}

/// A parameter exactly as it was sent, which is what a signature covers.
fn raw_parameter<'a>(query: &'a str, name: &'static str) -> Result<Option<&'a str>, BindingError> {
    let mut values = query.split('&').filter_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
    match (values.next(), values.next()) {
        (_, Some(_)) => Err(BindingError::Repeated(name)),
        (first, None) => Ok(first),
    }
}

fn form_text(name: &'static str, raw: &str) -> Result<String, BindingError> {
    let bytes = percent_decode_str(&raw.replace('+', " ")).collect();
    String::from_utf8(bytes).map_err(|_| BindingError::Encoding(name, "UTF-8"))
}
