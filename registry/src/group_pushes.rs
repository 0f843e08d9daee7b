//! The outbox's jobs for groups' entries, which go by name.

use std::collections::BTreeMap;

use diesel::prelude::*;
use matric_schema::Identifier;
use matric_schema::sql::{group_people, groups};
use matric_store::Connection;
use matric_store::jobs::Job;

use crate::error::Result;
use crate::groups::PUSHES;
use crate::pushes::settle_jobs;
use crate::{Group, Push, Registry, Tie, group_key};

/// A batch holds all the members of its groups, so it is small.
const BATCH: i64 = 50;

/// What a group's entry is made from.
pub struct GroupState {
    pub group: Group,
    pub members: Vec<Identifier>,
    pub owners: Vec<Identifier>,
}

pub(crate) fn named(connection: &mut Connection, name: &str) -> Result<Option<Group>> {
    let found = groups::table.filter(groups::name_key.eq(group_key(&name.replace('\0', " "))));
    Ok(found.select(Group::as_select()).first(connection).optional()?)
}

impl Registry {
    pub fn group_state(&self, name: &str) -> Result<Option<GroupState>> {
        self.read(|connection| {
            // The version first, so that the lists are never older than it says.
            let Some(group) = named(connection, name)? else { return Ok(None) };
            let mut tied = |tie: Tie| {
                let rows = group_people::table
                    .filter(group_people::group_id.eq(&group.id).and(group_people::tie.eq(tie)));
                rows.select(group_people::person_id).load::<Identifier>(connection)
            };
            let (members, owners) = (tied(Tie::Member)?, tied(Tie::Owner)?);
            Ok(Some(GroupState { group, members, owners }))
        })
    }

    /// One push for each name, however many jobs ask for it.
    pub fn claim_group_pushes(&self) -> Result<Vec<Push<String, GroupState>>> {
        let mut claimed = BTreeMap::<String, (String, Vec<Job>)>::new();
        for job in PUSHES.claim(self.database(), BATCH, self.now())? {
            claimed
                .entry(group_key(&job.payload))
                .or_insert_with(|| (job.payload.clone(), Vec::new()))
                .1
                .push(job);
        }
        let load = |(key, jobs): (String, _)| Ok(Push::new(key.clone(), self.group_state(&key)?, jobs));
        claimed.into_values().map(load).collect()
    }

    pub fn settle_group_pushes(&self, pushes: Vec<Push<String, GroupState>>) -> Result<()> {
        self.write(|connection| {
            for Push { key: name, state, .. } in &pushes {
                // Versions order the pushes of one group, but not those of a name that changed hands.
                let holder = named(connection, name)?.map(|group| group.id);
                if holder.as_ref() != state.as_ref().map(|state| &state.group.id) {
                    PUSHES.add(connection, name, self.now())?;
                }
            }
            settle_jobs(PUSHES, connection, &pushes, self.now())
        })
    }

    pub(crate) fn push_every_group(&self) -> Result<()> {
        self.write(|connection| {
            let names: Vec<String> = groups::table.select(groups::name).load(connection)?;
            Ok(names.iter().try_for_each(|name| PUSHES.add(connection, name, self.now()))?)
        })
    }
}
