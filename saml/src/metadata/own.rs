//! The metadata that we publish. Whatever is empty or `None` is left out.

use matric_schema::Attribute;

use crate::xml::{Ns, Writer};
use crate::{Certificate, SamlAttribute, uri};

const ENGLISH: (&str, &str) = ("xml:lang", "en");
const SUBJECT_ID_REQUIREMENT: &str = "urn:oasis:names:tc:SAML:profiles:subject-id:req";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Logo {
    /// An https URL or a `data:` URI.
    pub url: String,
    /// In pixels.
    pub width: u32,
    pub height: u32,
}

/// An identity provider's metadata. End the literal with `..Default::default()`, as fields will be added.
#[derive(Clone, Debug, Default)]
pub struct IdpMetadata {
    pub entity_id: String,
    pub scope: String,
    /// Other domains that it speaks for.
    pub more_scopes: Vec<String>,
    pub display_name: String,
    pub logo: Option<Logo>,
    pub error_url: Option<String>,
    /// The technical contact.
    pub contact_email: Option<String>,
    /// For signing.
    pub certificates: Vec<Certificate>,
    /// If there are none, transient is listed.
    pub name_id_formats: Vec<String>,
    pub sso_redirect: String,
    pub sso_post: String,
    pub logout_redirect: Option<String>,
    /// Entity attributes, such as the categories that it honours.
    pub attributes: Vec<SamlAttribute>,
}

/// A service provider's metadata. End the literal with `..Default::default()`, as fields will be added.
#[derive(Clone, Debug, Default)]
pub struct SpMetadata {
    pub entity_id: String,
    pub display_name: String,
    pub logo: Option<Logo>,
    pub privacy_url: Option<String>,
    /// The technical contact.
    pub contact_email: Option<String>,
    /// For signing.
    pub certificates: Vec<Certificate>,
    pub signs_requests: bool,
    pub wants_assertions_signed: bool,
    /// Where responses are POSTed.
    pub consumer_url: String,
    pub logout_redirect: Option<String>,
    /// Whether the certificates serve for encryption too.
    pub decrypts: bool,
    /// Each attribute that it asks for, and whether it is required.
    pub requested: Vec<(Attribute, bool)>,
}

impl IdpMetadata {
    pub fn to_xml(&self) -> String {
        let attributes = [
            ("protocolSupportEnumeration", Ns::Protocol.uri()),
            ("errorURL", self.error_url.as_deref().unwrap_or_default()),
        ];
        entity(&self.entity_id, self.contact_email.as_deref(), |writer| {
            write_entity_attributes(writer, &self.attributes);
            writer.element(Ns::Metadata, "IDPSSODescriptor", attributes, |writer| {
                let scopes: Vec<_> = [&self.scope]
                    .into_iter()
                    .chain(&self.more_scopes)
                    .filter(|scope| !scope.is_empty())
                    .collect();
                write_extensions(writer, &scopes, &self.display_name, self.logo.as_ref(), None);
                write_keys(writer, &self.certificates, "signing");
                write_logout(writer, self.logout_redirect.as_deref());
                let fallback = self.name_id_formats.is_empty().then_some(uri::NAME_ID_TRANSIENT);
                for format in self.name_id_formats.iter().map(String::as_str).chain(fallback) {
                    writer.text(Ns::Metadata, "NameIDFormat", [], format);
                }
                let endpoints =
                    [(uri::BINDING_REDIRECT, &self.sso_redirect), (uri::BINDING_POST, &self.sso_post)];
                for (binding, url) in endpoints.into_iter().filter(|(_, url)| !url.is_empty()) {
                    writer.empty(
                        Ns::Metadata,
                        "SingleSignOnService",
                        [("Binding", binding), ("Location", url)],
                    );
                }
            });
        })
    }
}

impl SpMetadata {
    fn write_requested(&self, writer: &mut Writer) {
        writer.element(Ns::Metadata, "AttributeConsumingService", [("index", "1")], |writer| {
            writer.text(Ns::Metadata, "ServiceName", [ENGLISH], &self.display_name);
            for (attribute, is_required) in &self.requested {
                let names = [
                    ("Name", attribute.uri()),
                    ("NameFormat", uri::ATTRIBUTE_FORMAT_URI),
                    ("FriendlyName", attribute.name()),
                    ("isRequired", &is_required.to_string()),
                ];
                writer.empty(Ns::Metadata, "RequestedAttribute", names);
            }
        });
    }

    pub fn to_xml(&self) -> String {
        self.to_xml_with(&[])
    }

    /// Also says which identifier it needs: `subject-id`, `pairwise-id`, `any` or `none`.
    pub fn to_xml_requiring(&self, subject_id_requirement: &str) -> String {
        self.to_xml_with(&[SamlAttribute {
            name_format: Some(uri::ATTRIBUTE_FORMAT_URI.to_owned()),
            ..SamlAttribute::named(SUBJECT_ID_REQUIREMENT, [subject_id_requirement])
        }])
    }

    fn to_xml_with(&self, entity_attributes: &[SamlAttribute]) -> String {
        let attributes = [
            ("protocolSupportEnumeration", Ns::Protocol.uri()),
            ("AuthnRequestsSigned", &self.signs_requests.to_string()),
            ("WantAssertionsSigned", &self.wants_assertions_signed.to_string()),
        ];
        let consumer = [("Binding", uri::BINDING_POST), ("Location", &self.consumer_url), ("index", "1")];
        entity(&self.entity_id, self.contact_email.as_deref(), |writer| {
            write_entity_attributes(writer, entity_attributes);
            writer.element(Ns::Metadata, "SPSSODescriptor", attributes, |writer| {
                write_extensions(
                    writer,
                    &[],
                    &self.display_name,
                    self.logo.as_ref(),
                    self.privacy_url.as_deref(),
                );
                write_keys(writer, &self.certificates, if self.decrypts { "" } else { "signing" });
                write_logout(writer, self.logout_redirect.as_deref());
                writer.empty(Ns::Metadata, "AssertionConsumerService", consumer);
                if !self.requested.is_empty() {
                    self.write_requested(writer);
                }
            });
        })
    }
}

fn entity(entity_id: &str, contact_email: Option<&str>, role: impl FnOnce(&mut Writer)) -> String {
    let document = Writer::document(|writer| {
        writer.element(Ns::Metadata, "EntityDescriptor", [("entityID", entity_id)], |writer| {
            role(writer);
            if let Some(address) = contact_email {
                writer.element(Ns::Metadata, "ContactPerson", [("contactType", "technical")], |writer| {
                    writer.text(Ns::Metadata, "EmailAddress", [], &format!("mailto:{address}"));
                });
            }
        });
    });
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>{}\n", indent(&document))
}

/// Puts each element on a line of its own, for the people who read metadata. In what the writer
/// wrote, every `<` starts a tag, and no element holds both text and elements.
fn indent(document: &str) -> String {
    let (mut out, mut depth, mut after_start) = (String::new(), 0, false);
    for tag in document.split('<').skip(1) {
        let is_end = tag.starts_with('/');
        depth -= usize::from(is_end);
        let ends_its_own_line = is_end && after_start;
        if !ends_its_own_line {
            out.extend(["\n", &"  ".repeat(depth)]);
        }
        out.extend(["<", tag]);
        depth += usize::from(!is_end);
        after_start = !is_end;
    }
    out
}

fn write_entity_attributes(writer: &mut Writer, attributes: &[SamlAttribute]) {
    if !attributes.is_empty() {
        writer.element(Ns::Metadata, "Extensions", [], |writer| {
            writer.element(Ns::EntityAttributes, "EntityAttributes", [], |writer| {
                attributes.iter().for_each(|attribute| attribute.write(writer));
            });
        });
    }
}

fn write_extensions(
    writer: &mut Writer,
    scopes: &[&String],
    name: &str,
    logo: Option<&Logo>,
    privacy_url: Option<&str>,
) {
    let has_interface = !name.is_empty() || logo.is_some() || privacy_url.is_some();
    if scopes.is_empty() && !has_interface {
        return;
    }
    writer.element(Ns::Metadata, "Extensions", [], |writer| {
        for scope in scopes {
            writer.text(Ns::Shibboleth, "Scope", [("regexp", "false")], scope);
        }
        if has_interface {
            writer.element(Ns::Ui, "UIInfo", [], |writer| write_interface(writer, name, logo, privacy_url));
        }
    });
}

fn write_interface(writer: &mut Writer, name: &str, logo: Option<&Logo>, privacy_url: Option<&str>) {
    if !name.is_empty() {
        writer.text(Ns::Ui, "DisplayName", [ENGLISH], name);
    }
    if let Some(Logo { url, width, height }) = logo {
        writer.text(Ns::Ui, "Logo", [("width", &width.to_string()), ("height", &height.to_string())], url);
    }
    if let Some(url) = privacy_url {
        writer.text(Ns::Ui, "PrivacyStatementURL", [ENGLISH], url);
    }
}

fn write_logout(writer: &mut Writer, url: Option<&str>) {
    if let Some(url) = url {
        writer.empty(
            Ns::Metadata,
            "SingleLogoutService",
            [("Binding", uri::BINDING_REDIRECT), ("Location", url)],
        );
    }
}

fn write_keys(writer: &mut Writer, certificates: &[Certificate], purpose: &str) {
    for certificate in certificates {
        writer.element(Ns::Metadata, "KeyDescriptor", [("use", purpose)], |writer| {
            certificate.write_key_info(writer);
        });
    }
}
