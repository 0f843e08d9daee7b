//! Everything in Matric that speaks LDAP.
