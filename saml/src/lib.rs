//! The SAML 2.0 protocol: messages, bindings, metadata and signatures.
