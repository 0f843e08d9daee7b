//! How a group is written as an entry.

use ldap3::ldap_escape;
use matric_registry::{Group, GroupState};

use crate::entry::Entry;
use crate::layout::Layout;
use crate::mapping::VERSION;

pub(crate) const CLASSES: &[&str] = &["groupOfNames", "matricGroup"];
const GROUP_ID: &str = "matricGroupId";

pub(crate) fn to_entry(layout: &Layout, GroupState { group, members, owners }: &GroupState) -> Entry {
    // `groupOfNames` must have a member, and the empty name is nobody's.
    let nobody = members.is_empty().then(String::new);
    Entry::new(&layout.group(&group.name), CLASSES)
        .with("cn", [&group.name])
        .with("description", Some(&group.description).filter(|text| !text.is_empty()))
        .with("member", members.iter().map(|id| layout.person(id)).chain(nobody))
        .with("owner", owners.iter().map(|id| layout.person(id)))
        .with(GROUP_ID, [&group.id])
        .with(VERSION, [group.version])
}

/// Matches an older entry of this group, and that of any other group that had its name.
pub(crate) fn replaceable(group: &Group) -> String {
    format!("(|({VERSION}<={})(!({GROUP_ID}={})))", group.version, ldap_escape(&group.id))
}
