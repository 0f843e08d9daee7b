//! Groups. Owners manage the members; administrators manage everything.

mod administration;

use std::time::Duration;

use diesel::prelude::*;
use matric_schema::sql::{group_people, groups, people};
use matric_schema::{Identifier, Timestamp, named_enum};
use matric_store::Connection;
use matric_store::jobs::Queue;
use unicode_normalization::UnicodeNormalization;

pub(crate) use self::administration::checked_name;
use crate::authority::Authority;
use crate::change::Change;
use crate::error::Result;
use crate::{Person, Registry, RegistryError, Session};

/// A job holds a group's name. If no group has it any more, its entry is to go.
pub(crate) const PUSHES: Queue = Queue { kind: "push-group", lease: Duration::from_secs(60) };

named_enum! {
    pub enum Tie {
        Member = "member",
        Owner = "owner",
    }
}

#[derive(Clone, Debug, Queryable, Selectable)]
#[diesel(table_name = groups)]
#[non_exhaustive]
pub struct Group {
    /// It stays when the name changes.
    pub id: String,
    pub name: String,
    pub description: String,
    /// Grows with every change.
    pub version: i64,
    pub created_at: Timestamp,
    requires_mfa: i64,
}

impl Group {
    /// Whether its members need a second factor at every partner.
    pub fn requires_mfa(&self) -> bool {
        self.requires_mfa != 0
    }
}

/// The right to change who is in one group.
pub struct GroupManager {
    registry: Registry,
    authority: Authority,
    group_id: String,
    may_name_owners: bool,
}

/// What two names have in common if LDAP takes them for one.
pub fn group_key(name: &str) -> String {
    // Letter by letter, as OpenLDAP does: İ is i, and a sigma is the same wherever it stands.
    let lower = |c: char| if c == 'ς' { 'σ' } else { c.to_lowercase().next().unwrap_or(c) };
    name.nfkc().map(lower).nfkc().collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(crate) fn of(connection: &mut Connection, person: &Identifier, tie: Tie) -> Result<Vec<Group>> {
    let hers = group_people::table.filter(group_people::person_id.eq(person).and(group_people::tie.eq(tie)));
    let hers =
        groups::table.filter(groups::id.eq_any(hers.select(group_people::group_id))).order(groups::name_key);
    Ok(hers.select(Group::as_select()).load(connection)?)
}

impl Registry {
    /// By its name, in any letter case, or by its id.
    pub fn group(&self, name_or_id: &str) -> Result<Group> {
        let key = group_key(&name_or_id.replace('\0', " "));
        let found = groups::table
            .filter(groups::name_key.eq(&key).or(groups::id.eq(&key)))
            .select(Group::as_select());
        self.read(|connection| found.first(connection).optional()?.ok_or(RegistryError::NoSuchGroup))
    }

    pub fn groups(&self) -> Result<Vec<Group>> {
        self.read(|connection| {
            Ok(groups::table.order(groups::name_key).select(Group::as_select()).load(connection)?)
        })
    }

    pub fn groups_of(&self, person: &Identifier, tie: Tie) -> Result<Vec<Group>> {
        self.read(|connection| of(connection, person, tie))
    }

    /// Its members or its owners, in the order of their identifiers, starting after `after`.
    pub fn people_in(
        &self,
        group: &Group,
        tie: Tie,
        after: Option<&Identifier>,
        limit: i64,
    ) -> Result<Vec<Person>> {
        let tied =
            group_people::table.filter(group_people::group_id.eq(&group.id).and(group_people::tie.eq(tie)));
        let page = tied
            .filter(group_people::person_id.gt(after.map_or("", Identifier::as_str)))
            .order(group_people::person_id)
            .limit(limit);
        let page =
            people::table.filter(people::id.eq_any(page.select(group_people::person_id))).order(people::id);
        self.read(|connection| Ok(page.select(Person::as_select()).load(connection)?))
    }

    pub fn count_in(&self, group: &Group, tie: Tie) -> Result<i64> {
        let tied =
            group_people::table.filter(group_people::group_id.eq(&group.id).and(group_people::tie.eq(tie)));
        self.read(|connection| Ok(tied.count().get_result(connection)?))
    }

    /// `owner` must be someone who has signed in.
    pub fn manager_of(&self, group: &Group, owner: &Person) -> Result<GroupManager> {
        if !self.groups_of(&owner.id, Tie::Owner)?.iter().any(|owned| owned.id == group.id) {
            return Err(RegistryError::Forbidden);
        }
        let authority = Authority::of(owner, None);
        Ok(GroupManager {
            registry: self.clone(),
            authority,
            group_id: group.id.clone(),
            may_name_owners: false,
        })
    }
}

impl GroupManager {
    /// Its rights then end with this session too.
    pub(crate) fn in_session(mut self, session: &Session) -> Self {
        self.authority.session_id = Some(session.id.clone());
        self
    }

    /// Adds and removes people, all or none. Adding someone twice is no error.
    pub fn change(&self, tie: Tie, added: &[Identifier], removed: &[Identifier]) -> Result<()> {
        if tie == Tie::Owner && !self.may_name_owners {
            return Err(RegistryError::Forbidden);
        }
        self.registry.change(self.authority.actor.clone(), |change| {
            // The manager is locked among the others, so that two who add each other cannot deadlock.
            change.lock_people(added.iter().chain(removed).chain(self.authority.person()))?;
            self.authority.check(&self.registry, change.connection)?;
            let group = change.touch_group(&self.group_id)?;
            if let Some(owner) = self.authority.person().filter(|_| !self.may_name_owners)
                && !of(change.connection, owner, Tie::Owner)?.iter().any(|owned| owned.id == group.id)
            {
                return Err(RegistryError::Forbidden);
            }
            removed.iter().try_for_each(|id| change.set_tie(&group, id, tie, false))?;
            added.iter().try_for_each(|id| change.set_tie(&group, id, tie, true))
        })
    }
}

impl Change<'_> {
    /// In one order, and before their group, as a merge or a deletion locks them.
    fn lock_people<'a>(&mut self, ids: impl Iterator<Item = &'a Identifier>) -> Result<()> {
        std::collections::BTreeSet::from_iter(ids).into_iter().try_for_each(|id| self.locked(id).map(drop))
    }

    /// Locks the group, and queues a push of its entry.
    pub(crate) fn touch_group(&mut self, id: &str) -> Result<Group> {
        diesel::update(groups::table.find(id))
            .set(groups::version.eq(groups::version + 1))
            .execute(self.connection)?;
        let group = groups::table.find(id).select(Group::as_select()).first(self.connection).optional()?;
        let group = group.ok_or(RegistryError::NoSuchGroup)?;
        PUSHES.add(self.connection, &group.name, self.now)?;
        Ok(group)
    }

    /// The caller must have touched the group.
    pub(crate) fn set_tie(
        &mut self,
        group: &Group,
        person: &Identifier,
        tie: Tie,
        is_wanted: bool,
    ) -> Result<()> {
        self.locked(person)?;
        let row = group_people::table.find((&group.id, tie, person));
        if (row.count().get_result::<i64>(self.connection)? > 0) == is_wanted {
            return Ok(());
        }
        if is_wanted {
            let new = (
                group_people::group_id.eq(&group.id),
                group_people::tie.eq(tie),
                group_people::person_id.eq(person),
            );
            diesel::insert_into(group_people::table).values(new).execute(self.connection)?;
        } else {
            diesel::delete(row).execute(self.connection)?;
        }
        self.audit(
            &format!("group.{}-{tie}", if is_wanted { "add" } else { "remove" }),
            person,
            Some(&group.name),
        )?;
        self.touch(person).map(drop)
    }
}
