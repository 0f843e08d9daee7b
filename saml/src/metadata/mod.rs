//! SAML metadata: reading other people's and writing our own.

mod entity;
mod localized;
mod own;
mod roles;
mod signed;
mod weak_keys;

use std::io::Read;

use matric_schema::Timestamp;

pub use entity::{BrokenEntity, Entity};
pub use localized::Localized;
pub use own::{IdpMetadata, Logo, SpMetadata};
pub use roles::{AttributeSet, Endpoint, IdentityProvider, RequestedAttribute, ServiceProvider};
pub use signed::{Publisher, PublisherError, read_signed};

use crate::XmlError;
use crate::xml::{Element, Ns, Reader, Witness, excerpt};

/// What a metadata file says of itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// The `validUntil` of its root.
    pub valid_until: Option<Timestamp>,
    /// The `creationInstant` in the `PublicationInfo` of an aggregate.
    pub published: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MetadataError {
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error("this is not SAML metadata: its root is {0:?}; ask for the file that has an EntityDescriptor")]
    NotMetadata(String),
    #[error("the aggregate's validUntil {0:?} is not a time; ask its publisher to correct it")]
    ValidUntil(String),
    #[error(transparent)]
    Broken(#[from] BrokenEntity),
    #[error("this file describes {0} entities; give a file that describes exactly one")]
    NotOne(usize),
    #[error(transparent)]
    Signature(#[from] PublisherError),
}

/// Reads one `EntityDescriptor` or an aggregate of them, with one entity in memory at a time.
///
/// No signature is checked and expired entities are included. If this fails, discard the entities
/// that it has given: the file was not whole.
pub fn read(
    source: impl Read,
    mut each: impl FnMut(Result<Entity, BrokenEntity>),
) -> Result<Document, MetadataError> {
    let mut reader = Reader::new(source, ())?;
    let root = read_root(&mut reader)?;
    let document = read_part(&mut reader, root, None, &mut each)?;
    reader.finish()?;
    Ok(document)
}

fn read_root(reader: &mut Reader<impl Read, impl Witness>) -> Result<Element, MetadataError> {
    let root = reader.root()?;
    if !root.is(Ns::Metadata, "EntityDescriptor") && !root.is(Ns::Metadata, "EntitiesDescriptor") {
        return Err(MetadataError::NotMetadata(excerpt(root.local_name())));
    }
    Ok(root)
}

/// Reads the rest of the element that has started.
fn read_part(
    reader: &mut Reader<impl Read, impl Witness>,
    start: Element,
    valid_until: Option<Timestamp>,
    each: &mut impl FnMut(Result<Entity, BrokenEntity>),
) -> Result<Document, MetadataError> {
    let mut document =
        Document { valid_until: start.attribute("validUntil").and_then(Timestamp::parse), published: None };
    if start.is(Ns::Metadata, "EntitiesDescriptor") {
        let valid_until = earliest_end(&start, valid_until).map_err(MetadataError::ValidUntil)?;
        // Aggregates nest, and each start tag may hold megabytes.
        drop(start);
        while let Some(child) = reader.next_child()? {
            if child.is(Ns::Metadata, "Extensions") {
                document.published = publication_time(&reader.complete(child)?);
            } else {
                read_part(reader, child, valid_until, each)?;
            }
        }
    } else {
        let element = reader.complete(start)?;
        if element.is(Ns::Metadata, "EntityDescriptor") {
            each(Entity::read(&element, valid_until));
        }
    }
    Ok(document)
}

fn publication_time(extensions: &Element) -> Option<Timestamp> {
    let info = extensions.elements().find(|element| element.local_name() == "PublicationInfo")?;
    Timestamp::parse(info.attribute("creationInstant")?)
}

/// The earlier of an element's `validUntil` and the one it inherits. The error is the text that is no time.
fn earliest_end(element: &Element, inherited: Option<Timestamp>) -> Result<Option<Timestamp>, String> {
    let own = element.attribute("validUntil").map(|text| Timestamp::parse(text).ok_or_else(|| excerpt(text)));
    Ok(own.transpose()?.into_iter().chain(inherited).min())
}

/// The elements of one name in the `Extensions` of `parent`.
fn extensions<'a>(parent: &'a Element, ns: Ns, name: &'static str) -> impl Iterator<Item = &'a Element> {
    parent.children(Ns::Metadata, "Extensions").flat_map(move |extensions| extensions.children(ns, name))
}

/// Whether a browser may be sent there. A `javascript:` URL would run on our own page.
fn is_web_url(text: &str) -> bool {
    let is_web = |scheme: &str| scheme.eq_ignore_ascii_case("https") || scheme.eq_ignore_ascii_case("http");
    text.split_once("://").is_some_and(|(scheme, _)| is_web(scheme))
        && !text.contains(char::is_control)
        && url::Url::parse(text).is_ok()
}
