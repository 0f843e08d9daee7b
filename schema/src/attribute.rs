crate::named_enum! {
    /// The attributes that Matric can send to a partner, by their friendly names.
    pub enum Attribute {
        SubjectId = "subject-id",
        PairwiseId = "pairwise-id",
        Assurance = "eduPersonAssurance",
        PrincipalName = "eduPersonPrincipalName",
        UniqueId = "eduPersonUniqueId",
        Affiliation = "eduPersonAffiliation",
        PrimaryAffiliation = "eduPersonPrimaryAffiliation",
        ScopedAffiliation = "eduPersonScopedAffiliation",
        Entitlement = "eduPersonEntitlement",
        IsMemberOf = "isMemberOf",
        HomeOrganization = "schacHomeOrganization",
        Mail = "mail",
        GivenName = "givenName",
        Surname = "sn",
        CommonName = "cn",
        DisplayName = "displayName",
        Uid = "uid",
        Telephone = "telephoneNumber",
        Mobile = "mobile",
        Title = "title",
    }
}

impl Attribute {
    /// Its name in SAML's `uri` name format.
    pub fn uri(self) -> &'static str {
        match self {
            Self::SubjectId => "urn:oasis:names:tc:SAML:attribute:subject-id",
            Self::PairwiseId => "urn:oasis:names:tc:SAML:attribute:pairwise-id",
            Self::Assurance => "urn:oid:1.3.6.1.4.1.5923.1.1.1.11",
            Self::PrincipalName => "urn:oid:1.3.6.1.4.1.5923.1.1.1.6",
            Self::UniqueId => "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
            Self::Affiliation => "urn:oid:1.3.6.1.4.1.5923.1.1.1.1",
            Self::PrimaryAffiliation => "urn:oid:1.3.6.1.4.1.5923.1.1.1.5",
            Self::ScopedAffiliation => "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
            Self::Entitlement => "urn:oid:1.3.6.1.4.1.5923.1.1.1.7",
            Self::IsMemberOf => "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
            Self::HomeOrganization => "urn:oid:1.3.6.1.4.1.25178.1.2.9",
            Self::Mail => "urn:oid:0.9.2342.19200300.100.1.3",
            Self::GivenName => "urn:oid:2.5.4.42",
            Self::Surname => "urn:oid:2.5.4.4",
            Self::CommonName => "urn:oid:2.5.4.3",
            Self::DisplayName => "urn:oid:2.16.840.1.113730.3.1.241",
            Self::Uid => "urn:oid:0.9.2342.19200300.100.1.1",
            Self::Telephone => "urn:oid:2.5.4.20",
            Self::Mobile => "urn:oid:0.9.2342.19200300.100.1.41",
            Self::Title => "urn:oid:2.5.4.12",
        }
    }

    pub fn from_uri(uri: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| known.uri() == uri)
    }
}
