//! The NameID: its format, and its value. It never tells a partner more than the rules allow.

use matric_saml::{AuthnRequest, Failure, NameId};
use matric_schema::{Attribute, Profile};

use crate::partners::NameIdFormat;
use crate::{Idp, Partner, Source};

/// A NameID, and the attribute whose value it has.
pub(super) type Named = (NameId, Option<Source>);

/// Whether its qualifiers, where it has them, name this identity provider and this service provider.
pub(crate) fn is_between(name_id: &NameId, issuer: &str, audience: &str) -> bool {
    name_id.name_qualifier.as_ref().is_none_or(|named| named == issuer)
        && name_id.sp_name_qualifier.as_ref().is_none_or(|named| named == audience)
}

impl Partner {
    fn may_have(&self, format: NameIdFormat) -> bool {
        let is_chosen = self.settings.name_id_format == format;
        let gets = |attribute| {
            self.settings.name_id_attribute == Some(Source::Standard(attribute))
                || self.released().contains(&attribute)
        };
        match format {
            NameIdFormat::Auto | NameIdFormat::Transient => true,
            NameIdFormat::Email => is_chosen || gets(Attribute::Mail),
            NameIdFormat::Persistent | NameIdFormat::Unspecified => {
                is_chosen
                    || self.federation.is_none()
                    || gets(Attribute::SubjectId)
                    || gets(Attribute::PairwiseId)
            }
        }
    }

    /// The format that it gets when its request names none.
    pub fn name_id_format(&self) -> NameIdFormat {
        match (self.settings.name_id_format, &self.settings.name_id_attribute) {
            (NameIdFormat::Auto, Some(Source::Standard(Attribute::Mail))) => NameIdFormat::Email,
            (NameIdFormat::Auto, Some(_)) => NameIdFormat::Unspecified,
            (NameIdFormat::Auto, None) => {
                let listed = self.role.name_id_formats.iter().filter_map(|uri| NameIdFormat::from_uri(uri));
                let usable = listed.filter(|format| self.may_have(*format));
                usable
                    .min_by_key(|format| *format == NameIdFormat::Unspecified)
                    .unwrap_or(NameIdFormat::Transient)
            }
            (chosen, _) => chosen,
        }
    }

    /// The format that answers this request. Nobody need have signed in to know it.
    pub(crate) fn name_id_format_for(&self, request: &AuthnRequest) -> Result<NameIdFormat, Failure> {
        let policy = &request.name_id_policy;
        if policy.sp_name_qualifier.as_ref().is_some_and(|other| other != self.entity_id()) {
            return Err(Failure::InvalidNameIdPolicy);
        }
        let Some(asked) = &policy.format else { return Ok(self.name_id_format()) };
        NameIdFormat::from_uri(asked)
            .filter(|format| self.may_have(*format))
            .ok_or(Failure::InvalidNameIdPolicy)
    }
}

impl Idp {
    pub(super) fn name_id(
        &self,
        partner: &Partner,
        request: &AuthnRequest,
        profile: &Profile,
    ) -> Result<Named, Failure> {
        let format = partner.name_id_format_for(request)?;
        let Some(subject) = &request.subject else { return self.in_format(format, partner, profile) };
        let source = self.recognise(subject, partner, profile)?;
        // The subject goes back as it came, unless the request asks for another format.
        match &request.name_id_policy.format {
            Some(asked) if *asked != subject.format => self.in_format(format, partner, profile),
            _ => Ok((subject.clone(), source)),
        }
    }

    pub(super) fn in_format(
        &self,
        format: NameIdFormat,
        partner: &Partner,
        profile: &Profile,
    ) -> Result<Named, Failure> {
        let (pseudonyms, audience) = (&self.0.pseudonyms, partner.entity_id());
        let chosen =
            partner.settings.name_id_attribute.clone().filter(|_| format == partner.name_id_format());
        let source = chosen.or_else(|| match format {
            NameIdFormat::Email => Some(Attribute::Mail.into()),
            NameIdFormat::Unspecified if partner.released().contains(&Attribute::SubjectId) => {
                Some(Attribute::SubjectId.into())
            }
            _ => None,
        });
        let computed = || {
            let computed = pseudonyms.computed.as_ref()?;
            Some(computed.id(audience, self.values(&computed.source, profile, partner).first()?))
        };
        let value = match &source {
            Some(source) => self.values_for(partner, source, profile).into_iter().next(),
            None if format == NameIdFormat::Transient => Some(pseudonyms.transient(audience, &profile.id)),
            // Someone who came after the old identity provider has nothing to compute one from.
            None => computed().or_else(|| Some(pseudonyms.pairwise(audience, partner.knows_as(profile)))),
        };
        let mut name_id = NameId::new(format.uri(), value.ok_or(Failure::InvalidNameIdPolicy)?);
        if matches!(format, NameIdFormat::Transient | NameIdFormat::Persistent) {
            name_id.name_qualifier = Some(self.0.entity_id.clone());
            name_id.sp_name_qualifier = Some(audience.to_owned());
        }
        Ok((name_id, source))
    }

    /// Only by what this partner may be sent, or it could try out guesses at who she is.
    fn recognise(
        &self,
        subject: &NameId,
        partner: &Partner,
        profile: &Profile,
    ) -> Result<Option<Source>, Failure> {
        use Attribute::{Mail, PairwiseId, PrincipalName, SubjectId, Uid};
        let format = NameIdFormat::from_uri(&subject.format).filter(|format| partner.may_have(*format));
        let is_ours = is_between(subject, &self.0.entity_id, partner.entity_id());
        let format = format.filter(|_| is_ours).ok_or(Failure::UnknownPrincipal)?;
        if format == NameIdFormat::Transient {
            let is_hers = self.0.pseudonyms.is_transient(&subject.value, partner.entity_id(), &profile.id);
            return is_hers.then_some(None).ok_or(Failure::UnknownPrincipal);
        }
        if let Ok((own, source)) = self.in_format(format, partner, profile)
            && (own.value == subject.value
                || (source == Some(Mail.into()) && own.value.eq_ignore_ascii_case(&subject.value)))
        {
            return Ok(source);
        }
        let names_her = |source: &Attribute| {
            format == NameIdFormat::Unspecified
                && matches!(source, SubjectId | PairwiseId | PrincipalName | Mail | Uid)
                && self
                    .values_for(partner, &(*source).into(), profile)
                    .iter()
                    .any(|value| value.eq_ignore_ascii_case(&subject.value))
        };
        partner
            .released()
            .into_iter()
            .find(names_her)
            .map(|source| Some(source.into()))
            .ok_or(Failure::UnknownPrincipal)
    }
}
