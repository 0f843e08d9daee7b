use diesel::prelude::*;
use matric_schema::sql::{api_group_ids, group_people, groups};
use matric_schema::{Identifier, random_id};
use matric_store::StoreError;

use super::{Group, GroupManager, Tie, group_key};
use crate::change::Change;
use crate::error::Result;
use crate::{Administrator, RegistryError, details};

/// So that its entry's name stays within what OpenLDAP can store.
const MAX_NAME_BYTES: usize = 128;

/// OpenLDAP stores the name both as written and as compared, with these signs escaped.
fn stored_length(name: &str) -> usize {
    name.len() + 2 * name.matches([',', '+', '=', ';', '<', '>', '\\', '"']).count()
}

pub(crate) fn checked_name(name: &str) -> Result<String> {
    let name = details::line("a group's name", &name.split_whitespace().collect::<Vec<_>>().join(" "))?;
    if stored_length(&name).max(stored_length(&group_key(&name))) > MAX_NAME_BYTES {
        return Err(RegistryError::Invalid(format!(
            "a group's name has at most {MAX_NAME_BYTES} bytes, and each of , + = ; < > \\ \" counts as three; shorten it"
        )));
    }
    Ok(name)
}

fn checked(name: &str, description: &str) -> Result<(String, String)> {
    let description =
        (!description.trim().is_empty()).then(|| details::line("a group's description", description));
    Ok((checked_name(name)?, description.transpose()?.unwrap_or_default()))
}

fn unique(written: QueryResult<usize>) -> Result<usize> {
    match written.map_err(StoreError::from) {
        Err(StoreError::Duplicate) => {
            Err(RegistryError::Conflict("a group has that name already; choose another".into()))
        }
        other => Ok(other?),
    }
}

impl Change<'_> {
    pub(crate) fn create_group(&mut self, name: &str, description: &str) -> Result<Group> {
        let ((name, description), id) = (checked(name, description)?, random_id());
        let row = (
            groups::id.eq(&id),
            groups::name.eq(&name),
            groups::name_key.eq(group_key(&name)),
            groups::description.eq(description),
            groups::version.eq(0),
            groups::created_at.eq(self.now),
        );
        unique(diesel::insert_into(groups::table).values(row).execute(self.connection))?;
        self.audit("group.add", &name, None)?;
        self.touch_group(&id)
    }

    pub(crate) fn touch_or_create_group(&mut self, name: &str) -> Result<Group> {
        let key = group_key(name);
        self.connection.lock(&key)?;
        let known = groups::table.filter(groups::name_key.eq(key)).select(groups::id);
        match known.first::<String>(self.connection).optional()? {
            Some(id) => self.touch_group(&id),
            None => self.create_group(name, ""),
        }
    }

    fn edit_group(&mut self, group: &Group, name: &str, description: &str) -> Result<Group> {
        let (name, description) = checked(name, description)?;
        let before = self.touch_group(&group.id)?;
        let fields = (
            groups::name.eq(&name),
            groups::name_key.eq(group_key(&name)),
            groups::description.eq(description),
        );
        unique(diesel::update(groups::table.find(&group.id)).set(fields).execute(self.connection))?;
        if name != before.name {
            self.members(group)?.iter().try_for_each(|id| self.touch(id).map(drop))?;
        }
        self.audit("group.edit", &name, (name != before.name).then_some(&before.name))?;
        self.touch_group(&group.id)
    }

    fn members(&mut self, group: &Group) -> Result<Vec<Identifier>> {
        let members = group_people::table
            .filter(group_people::group_id.eq(&group.id).and(group_people::tie.eq(Tie::Member)));
        Ok(members.order(group_people::person_id).select(group_people::person_id).load(self.connection)?)
    }
}

impl Administrator {
    pub fn add_group(&self, name: &str, description: &str) -> Result<Group> {
        self.transact(|change| change.create_group(name, description))
    }

    /// Partners know a group by its name, so a new name is a new group to them.
    pub fn edit_group(&self, group: &Group, name: &str, description: &str) -> Result<Group> {
        self.transact(|change| change.edit_group(group, name, description))
    }

    /// Makes or renames a group, and sets its SCIM `externalId` and its members, all or none.
    pub fn save_group(
        &self,
        group: Option<&Group>,
        name: &str,
        external_id: Option<&str>,
        added: &[Identifier],
        removed: &[Identifier],
    ) -> Result<Group> {
        self.transact(|change| {
            change.lock_people(added.iter().chain(removed))?;
            let group = match group {
                None => change.create_group(name, "")?,
                Some(group) if group.name == name => change.touch_group(&group.id)?,
                Some(group) => {
                    let current = change.touch_group(&group.id)?;
                    change.edit_group(&current, name, &current.description)?
                }
            };
            diesel::delete(api_group_ids::table.find(&group.id)).execute(change.connection)?;
            if let Some(id) = external_id {
                let row = (api_group_ids::group_id.eq(&group.id), api_group_ids::external_id.eq(id));
                diesel::insert_into(api_group_ids::table).values(row).execute(change.connection)?;
            }
            removed.iter().try_for_each(|id| change.set_tie(&group, id, Tie::Member, false))?;
            added.iter().try_for_each(|id| change.set_tie(&group, id, Tie::Member, true))?;
            Ok(group)
        })
    }

    pub fn require_mfa(&self, group: &Group, is_required: bool) -> Result<Group> {
        self.transact(|change| {
            if change.touch_group(&group.id)?.requires_mfa() != is_required {
                diesel::update(groups::table.find(&group.id))
                    .set(groups::requires_mfa.eq(i64::from(is_required)))
                    .execute(change.connection)?;
                change.members(group)?.iter().try_for_each(|id| change.touch(id).map(drop))?;
                change.audit(
                    "group.edit",
                    &group.name,
                    Some(if is_required { "requires MFA" } else { "requires no MFA" }),
                )?;
            }
            change.touch_group(&group.id)
        })
    }

    pub fn remove_group(&self, group: &Group) -> Result<()> {
        self.transact(|change| {
            let group = change.touch_group(&group.id)?;
            let members = change.members(&group)?;
            diesel::delete(groups::table.find(&group.id)).execute(change.connection)?;
            members.iter().try_for_each(|id| change.touch(id).map(drop))?;
            change.audit("group.remove", &group.name, None)
        })
    }

    /// Unlike an owner's, this can name owners too.
    pub fn manager_of(&self, group: &Group) -> GroupManager {
        GroupManager {
            registry: self.registry.clone(),
            authority: self.authority.clone(),
            group_id: group.id.clone(),
            may_name_owners: true,
        }
    }
}
