//! An LDAP entry, and the operations that move one to or from a server.

use std::collections::HashSet;

use ldap3::asn1::StructureTag;
use ldap3::{Ldap, LdapResult, Mod, ResultEntry, Scope, SearchResult};

use crate::DirectoryError;
use crate::error::{Result, broken_connection, code, require_success};
use crate::layout::plain_dn;

pub(crate) const CLASS: &str = "objectClass";
pub(crate) const ANY: &str = "(objectClass=*)";
/// Asks for the entry's name alone.
const NO_ATTRIBUTES: &[&str] = &["1.1"];

/// It may hold a password hash, so it does not print.
pub(crate) struct Entry {
    pub(crate) dn: String,
    attributes: Vec<(String, Vec<String>)>,
    owns_classes: bool,
}

fn text(tag: StructureTag) -> Option<String> {
    String::from_utf8(tag.expect_primitive()?).ok()
}

fn attribute(tag: StructureTag) -> Option<(String, Vec<String>)> {
    let [name, values] = tag.expect_constructed()?.try_into().ok()?;
    Some((text(name)?, values.expect_constructed()?.into_iter().map(text).collect::<Option<_>>()?))
}

impl Entry {
    pub(crate) fn new(dn: &str, classes: &[&str]) -> Self {
        Self { dn: dn.into(), attributes: Vec::new(), owns_classes: false }.with(CLASS, classes)
    }

    /// For an entry whose classes change: a replacement writes those too.
    pub(crate) fn owning_classes(self) -> Self {
        Self { owns_classes: true, ..self }
    }

    /// An attribute with no values is one that the entry must not have.
    pub(crate) fn with(mut self, name: &str, values: impl IntoIterator<Item: ToString>) -> Self {
        self.attributes.push((name.into(), values.into_iter().map(|value| value.to_string()).collect()));
        self
    }

    /// In place of ldap3's `SearchEntry::construct`, which panics on unexpected data.
    pub(crate) fn decode(found: ResultEntry) -> Option<Self> {
        let [dn, attributes] = found.0.match_id(4)?.expect_constructed()?.try_into().ok()?;
        let attributes =
            attributes.expect_constructed()?.into_iter().map(attribute).collect::<Option<_>>()?;
        Some(Self { dn: text(dn)?, attributes, owns_classes: false })
    }

    pub(crate) fn values(&self, name: &str) -> &[String] {
        let found = self.attributes.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map_or(&[], |(_, values)| values)
    }

    fn value_sets(&self) -> impl Iterator<Item = (&str, HashSet<&str>)> {
        self.attributes
            .iter()
            .map(|(name, values)| (name.as_str(), values.iter().map(String::as_str).collect()))
    }

    pub(crate) async fn add(&self, ldap: &mut Ldap) -> Result<LdapResult> {
        let present = self.value_sets().filter(|(_, values)| !values.is_empty()).collect();
        ldap.add(&self.dn, present).await.map_err(broken_connection)
    }

    /// Leaves alone the classes, and other attributes, that a site may have added.
    pub(crate) async fn replace(&self, ldap: &mut Ldap) -> Result<LdapResult> {
        ldap.modify(&self.dn, self.replacements()).await.map_err(broken_connection)
    }

    pub(crate) fn attribute_names(&self) -> Vec<&str> {
        self.attributes.iter().map(|(name, _)| name.as_str()).collect()
    }

    pub(crate) fn has_class(&self, class: &str) -> bool {
        self.values(CLASS).iter().any(|held| held.eq_ignore_ascii_case(class))
    }

    fn classes_lacking_in(&self, stored: &Self) -> HashSet<&str> {
        self.values(CLASS).iter().map(String::as_str).filter(|class| !stored.has_class(class)).collect()
    }

    /// The attributes in which `stored` is not as this entry says. What a site has added does not count.
    pub(crate) fn differences(&self, stored: &Self) -> Vec<String> {
        let names = |values: &[String]| values.iter().map(|dn| plain_dn(dn)).collect::<HashSet<_>>();
        let differs = |(name, values): &&(String, Vec<String>)| match name.as_str() {
            CLASS => !self.classes_lacking_in(stored).is_empty(),
            "member" | "owner" | "seeAlso" => names(values) != names(stored.values(name)),
            _ => values.iter().collect::<HashSet<_>>() != stored.values(name).iter().collect::<HashSet<_>>(),
        };
        self.attributes.iter().filter(differs).map(|(name, _)| name.clone()).collect()
    }

    /// Like `replace`, and gives back the classes that `stored` has lost.
    pub(crate) async fn restore(&self, stored: &Self, ldap: &mut Ldap) -> Result<LdapResult> {
        let mut changes = self.replacements();
        let classes = self.classes_lacking_in(stored);
        if !classes.is_empty() && !self.owns_classes {
            changes.push(Mod::Add(CLASS, classes));
        }
        ldap.modify(&self.dn, changes).await.map_err(broken_connection)
    }

    fn replacements(&self) -> Vec<Mod<&str>> {
        self.value_sets()
            .filter(|(name, _)| self.owns_classes || *name != CLASS)
            .map(|(name, values)| Mod::Replace(name, values))
            .collect()
    }

    pub(crate) async fn add_or_replace(&self, ldap: &mut Ldap) -> Result<()> {
        let mut result = self.add(ldap).await?;
        if result.rc == code::ALREADY_EXISTS {
            result = self.replace(ldap).await?;
        }
        require_success(&self.dn, &result)
    }

    /// Looks first, since a server refuses the add to an account that may not write the parent,
    /// even when the entry exists.
    pub(crate) async fn add_if_missing(&self, ldap: &mut Ldap) -> Result<()> {
        if exists(ldap, &self.dn).await? {
            return Ok(());
        }
        let result = self.add(ldap).await?;
        if result.rc == code::ALREADY_EXISTS { Ok(()) } else { require_success(&self.dn, &result) }
    }
}

/// All matches, or `None` if `base` does not exist. A list that was cut off is an error.
pub(crate) async fn search(
    ldap: &mut Ldap,
    base: &str,
    scope: Scope,
    filter: &str,
    attributes: &[&str],
) -> Result<Option<Vec<Entry>>> {
    let SearchResult(found, result) =
        ldap.search(base, scope, filter, attributes).await.map_err(broken_connection)?;
    if result.rc == code::NO_SUCH_OBJECT {
        return Ok(None);
    }
    require_success(base, &result)?;
    let entries: Option<_> = found.into_iter().map(Entry::decode).collect();
    entries.map(Some).ok_or_else(|| DirectoryError::rejected(base, "the server's answer is not UTF-8 text"))
}

pub(crate) async fn read(ldap: &mut Ldap, dn: &str, attributes: &[&str]) -> Result<Option<Entry>> {
    Ok(search(ldap, dn, Scope::Base, ANY, attributes).await?.and_then(|mut entries| entries.pop()))
}

pub(crate) async fn exists(ldap: &mut Ldap, dn: &str) -> Result<bool> {
    Ok(read(ldap, dn, NO_ATTRIBUTES).await?.is_some())
}

#[cfg(test)]
mod tests {
    use ldap3::asn1::{PL, TagClass};

    use super::*;

    #[test]
    fn a_malformed_answer_is_refused_without_a_panic() {
        let tag = |payload| StructureTag { class: TagClass::Application, id: 4, payload };
        let bytes = |bytes: &[u8]| tag(PL::P(bytes.to_vec()));
        let list = |items: &[StructureTag]| tag(PL::C(items.to_vec()));
        let holding = |value| list(&[bytes(b"cn=a"), list(&[list(&[bytes(b"SN"), list(&[value])])])]);
        let decode = |tag| Entry::decode(ResultEntry::new(tag));
        assert_eq!(decode(holding(bytes(b"Byron"))).unwrap().values("sn"), ["Byron"]);
        for broken in
            [bytes(b""), list(&[]), list(&[bytes(b"cn=a")]), holding(bytes(b"\xff")), holding(list(&[]))]
        {
            assert!(decode(broken).is_none());
        }
    }
}
