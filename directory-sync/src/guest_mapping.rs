//! How a guest is written: more attributes on her person entry, and an account entry beside it.

use matric_schema::{Guest, GuestEntries, Profile};

use crate::entry::Entry;
use crate::layout::Layout;
use crate::mapping::{self, HOME, LOCAL_AFFILIATION, STATUS, VERSION};

pub(crate) const CLASSES: &[&str] = &["inetOrgPerson", "eduPerson", "matricAccount"];
pub(crate) const ACCOUNT_ID: &str = "matricAccountId";
pub(crate) const OWNER: &str = "owner";

fn with_shared(entry: Entry, profile: &Profile, guest: &Guest, entries: &GuestEntries) -> Entry {
    let sort_name: Vec<&str> =
        [&profile.name.surname].into_iter().chain(&profile.name.given).map(String::as_str).collect();
    entry
        .with(HOME, &guest.home)
        .with("matricSource", ["external"])
        .with("matricCategory", [&entries.category])
        .with("matricCreated", [entries.created_at.to_utc().format("%Y%m%d%H%M%SZ")])
        .with("matricNote", &entries.note)
        .with(LOCAL_AFFILIATION, ["guest"])
        .with("matricSortName", [sort_name.join(",")])
}

/// Adds nothing for someone who is no guest, so that what a site has put in her entry stays.
pub(crate) fn extend_person(entry: Entry, layout: &Layout, profile: &Profile) -> Entry {
    let (Some(guest), Some(entries)) = (&profile.ties.guest, &profile.ties.guest_entries) else {
        return entry;
    };
    with_shared(entry, profile, guest, entries)
        .with("matricGuid", [&entries.person_guid])
        .with("seeAlso", [layout.account(&entries.account_id)])
}

pub(crate) fn to_account(layout: &Layout, scope: &str, profile: &Profile) -> Option<Entry> {
    let (guest, entries) = (profile.ties.guest.as_ref()?, profile.ties.guest_entries.as_ref()?);
    let (id, person) = (&entries.account_id, layout.person(&profile.id));
    let classes = [CLASSES, if entries.posix.is_some() { &["posixAccount"] } else { &[] }].concat();
    let entry =
        mapping::with_contact(Entry::new(&layout.account(id), &classes).owning_classes(), scope, profile);
    let entry = with_shared(entry, profile, guest, entries)
        .with(ACCOUNT_ID, [id])
        .with("uid", [&guest.eppn])
        .with("matricGuid", [&entries.account_guid])
        .with(OWNER, [&person])
        .with("seeAlso", [&person])
        .with(STATUS, [profile.status])
        .with(VERSION, [profile.version]);
    Some(match entries.posix {
        Some((user, group)) => entry
            .with("uidNumber", [user])
            .with("gidNumber", [group])
            .with("homeDirectory", [format!("/home/{id}")]),
        None => entry,
    })
}
