//! Which entries are Matric's. In a site's own directory, all others are read-only to it.

use matric_schema::Identifier;

use crate::Directory;
use crate::entry::{ANY, Entry};
use crate::guest_mapping::ACCOUNT_ID;
use crate::layout::naming_value;

/// The decoy has no class of Matric's, so its name and these classes must do.
pub(crate) const IS_DECOY: &str = "(&(objectClass=applicationProcess)(objectClass=simpleSecurityObject))";

#[derive(Clone, Copy)]
pub(crate) enum EntryKind {
    Person,
    Account,
    Group,
}

/// Only the spelling that Matric writes names an entry.
pub(crate) fn identifier(dn: &str, attribute: &str) -> Option<Identifier> {
    let uid = naming_value(dn, attribute)?;
    uid.parse().ok().filter(|id: &Identifier| uid.eq_ignore_ascii_case(id.as_str()))
}

impl EntryKind {
    fn class(self) -> &'static str {
        match self {
            Self::Person => "matricPerson",
            Self::Account => "matricAccount",
            Self::Group => "matricGroup",
        }
    }

    /// A copy that someone has made of an entry has its classes, but hardly a name of this form.
    pub(crate) fn fits_name(self, dn: &str) -> bool {
        match self {
            Self::Person => identifier(dn, "uid").is_some(),
            Self::Account => identifier(dn, ACCOUNT_ID).is_some(),
            Self::Group => naming_value(dn, "cn").is_some(),
        }
    }
}

impl Directory {
    /// `entry` must have been read with its classes.
    pub(crate) fn owns(&self, kind: EntryKind, entry: &Entry) -> bool {
        self.is_private() || entry.has_class(kind.class()) && kind.fits_name(&entry.dn)
    }

    /// The filter that every change and deletion asserts, so that the server itself refuses one that
    /// would reach a foreign entry.
    pub(crate) fn own_filter(&self, kind: EntryKind) -> String {
        if self.is_private() { ANY.into() } else { format!("(objectClass={})", kind.class()) }
    }
}
