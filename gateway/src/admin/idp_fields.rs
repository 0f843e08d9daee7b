//! The part of a portal's form that describes its IdP.

use matric_saml::{Certificate, IdpMetadata};

use super::form::Form;
use crate::error::Result;
use crate::portal::site_of;
use crate::{Gateway, Idp, Portal};

/// An IdP that was described, and is not trusted yet.
pub(super) struct Described {
    pub(super) idp: Idp,
    metadata: Vec<u8>,
    source_url: Option<String>,
    /// The one to blame if it is refused.
    pub(super) field: &'static str,
}

impl Form {
    /// A browser forgets a chosen file when the form is refused, so a good one is kept as if pasted.
    pub(super) fn certificate(&mut self, file: Option<&[u8]>) -> Option<Certificate> {
        let pasted =
            || self.get("certificate").map(|text| ("certificate", Certificate::parse(text.as_bytes())));
        let (field, parsed) = file.map(|content| ("file", Certificate::parse(content))).or_else(pasted)?;
        let certificate = parsed.inspect_err(|_| self.fault(field, "invalid_certificate")).ok()?;
        self.values.insert("certificate".into(), certificate.to_pem());
        Some(certificate)
    }

    fn metadata_from_details(&mut self, certificate: Option<Certificate>, name: &str) -> Option<Vec<u8>> {
        let url = self.get("sign_on_url").filter(|url| site_of(url).is_some());
        if url.is_none() {
            self.fault("sign_on_url", "bad_url");
        }
        if certificate.is_none() && self.get("certificate").is_none() {
            self.fault("file", "no_certificate");
        }
        let url = url?;
        let metadata = IdpMetadata {
            entity_id: self.get("entity_id").unwrap_or_else(|| url.clone()),
            scope: self.get("scope").unwrap_or_default(),
            display_name: name.to_owned(),
            certificates: vec![certificate?],
            sso_redirect: url,
            ..IdpMetadata::default()
        };
        Some(metadata.to_xml().into_bytes())
    }

    /// A scope is part of the IdP's description, so a new one cannot be saved alone.
    pub(super) fn check_scope(&mut self, gateway: &Gateway, entity_id: &str) {
        let known = gateway.idp(entity_id).ok().flatten();
        if self.get("scope").zip(known).is_some_and(|(typed, idp)| !idp.role.scopes.contains(&typed)) {
            self.fault("scope", "scope_alone");
        }
    }

    /// `None` if the fields are empty, or at fault.
    pub(super) fn described_idp(
        &mut self,
        certificate: Option<Certificate>,
        name: &str,
    ) -> Option<Described> {
        let (source_url, has_details) =
            (self.get("metadata_url"), certificate.is_some() || self.get("sign_on_url").is_some());
        let (field, metadata) = match &source_url {
            Some(_) if has_details => return self.faulty("metadata_url", "both_ways"),
            // Anything else would be read as the path of a file on this server.
            Some(url) if !matric_trust::is_url(url) => return self.faulty("metadata_url", "bad_url"),
            Some(url) => ("metadata_url", self.accept("metadata_url", matric_trust::read_source(url))?),
            None if has_details => ("sign_on_url", self.metadata_from_details(certificate, name)?),
            None => return None,
        };
        Some(Described {
            idp: self.accept(field, Idp::from_metadata(&metadata))?,
            metadata,
            source_url,
            field,
        })
    }
}

impl Described {
    /// Trusts it, unless that would change the keys of another portal's IdP from this one's form.
    /// Then it returns that portal.
    pub(super) fn trust<'a>(
        &self,
        gateway: &Gateway,
        portals: &'a [Portal],
        edited: Option<&Portal>,
    ) -> Result<Option<&'a Portal>> {
        let entity_id = &self.idp.entity_id;
        let known = gateway.idp(entity_id).ok().flatten().map(|idp| idp.role);
        if let Some(other) = self.idp.other_portal(portals, edited.map(|portal| portal.slug.as_str())) {
            let is_known = |certificate: &Certificate| {
                known
                    .iter()
                    .flat_map(|role| &role.signing_certificates)
                    .any(|own| own.to_der() == certificate.to_der())
            };
            return Ok(Some(other).filter(|_| !self.idp.role.signing_certificates.iter().all(is_known)));
        }
        let is_own = edited.is_some_and(|portal| portal.idp == *entity_id);
        let allow_sha1 = is_own && known.is_some_and(|role| role.allows_sha1);
        gateway.trust_idp(&self.metadata, self.source_url.as_deref(), allow_sha1).map(|_| None)
    }
}
