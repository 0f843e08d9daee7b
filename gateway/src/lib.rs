//! A SAML service provider for partners.
