//! The LDAP schema that Matric adds to OpenLDAP's `core`, `cosine` and `inetorgperson`.

/// Each file's name and text, in the order in which slapd must load them.
pub const SCHEMA_FILES: &[(&str, &str)] = &[
    ("eduperson.schema", include_str!("../ldap/eduperson.schema")),
    ("edumember.schema", include_str!("../ldap/edumember.schema")),
    ("matric.schema", include_str!("../ldap/matric.schema")),
];
