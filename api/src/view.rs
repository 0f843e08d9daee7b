//! Whom a partner's token sees, and under which identifiers.

use std::sync::Arc;

use actix_web::http::StatusCode;
use diesel::prelude::*;
use matric_idp::{Idp, Partner};
use matric_registry::{Person, Registry, Tie, group_key};
use matric_schema::sql::{api_pseudonyms, group_people, groups, known_as, partner_uses, people};
use matric_schema::{Attribute, Identifier, Login};
use matric_store::Connection;

use crate::error::{ApiError, Result};

const BATCH: i64 = 1000;

pub(crate) struct PartnerView {
    registry: Registry,
    pub(crate) idp: Idp,
    pub(crate) partner: Arc<Partner>,
    /// Its key in the index. It changes with the kind of identifier that the partner gets.
    audience: String,
}

/// The condition that `$column` names someone who has signed in to the partner, or is in its group.
macro_rules! is_seen {
    ($view:expr, $column:expr) => {{
        let uses = partner_uses::table.filter(partner_uses::partner.eq($view.partner.entity_id()));
        let group = groups::table.filter(groups::name_key.eq($view.group_key())).select(groups::id);
        let members = group_people::table
            .filter(group_people::tie.eq(Tie::Member))
            .filter(group_people::group_id.eq_any(group));
        $column
            .eq_any(uses.select(partner_uses::person_id))
            .or($column.eq_any(members.select(group_people::person_id)))
    }};
}

impl PartnerView {
    pub(crate) fn new(registry: Registry, partner: Arc<Partner>, idp: Idp) -> Result<Self> {
        let kind = partner
            .released()
            .into_iter()
            .find(|kind| matches!(kind, Attribute::SubjectId | Attribute::PairwiseId));
        let fault =
            "this token's partner gets neither subject-id nor pairwise-id; ask for one to be released";
        let kind = kind.ok_or_else(|| ApiError::new(StatusCode::FORBIDDEN, fault))?;
        Ok(Self { audience: format!("{kind} {}", partner.entity_id()), registry, idp, partner })
    }

    /// Of the group that it requires. No group has the empty one.
    pub(crate) fn group_key(&self) -> String {
        self.partner.settings.require_group.as_deref().map(group_key).unwrap_or_default()
    }

    /// As it stands in the partner's assertions.
    pub(crate) fn pseudonym(&self, id: &Identifier) -> String {
        self.idp
            .identifier_for(&self.partner, id)
            .expect("a view is made only for a partner that gets an identifier")
    }

    pub(crate) fn name_of(&self, person: &Person) -> String {
        self.pseudonym(self.partner.knows_as(&person.profile()))
    }

    pub(crate) fn sees(&self, person: &Person) -> Result<bool> {
        if person.ties.groups.iter().any(|name| group_key(name) == self.group_key()) {
            return Ok(true);
        }
        self.registry.save_journal()?;
        let uses = partner_uses::table.find((&person.id, self.partner.entity_id())).count();
        self.registry.database().read(|connection| Ok(uses.get_result::<i64>(connection)? > 0))
    }

    fn unindexed(&self, connection: &mut Connection) -> Result<Vec<Identifier>> {
        let indexed = || api_pseudonyms::table.filter(api_pseudonyms::audience.eq(&self.audience));
        let own = people::table.filter(is_seen!(self, people::id));
        let own = own.filter(diesel::dsl::not(diesel::dsl::exists(
            indexed().filter(api_pseudonyms::identifier.eq(people::id)),
        )));
        let kept = known_as::table.filter(known_as::partner.eq(self.partner.entity_id()));
        let kept = kept.filter(diesel::dsl::not(diesel::dsl::exists(
            indexed().filter(api_pseudonyms::identifier.eq(known_as::identifier)),
        )));
        let mut ids: Vec<Identifier> = own.select(people::id).limit(BATCH).load(connection)?;
        ids.extend(kept.select(known_as::identifier).limit(BATCH).load::<Identifier>(connection)?);
        Ok(ids)
    }

    /// A pairwise identifier cannot be worked backwards, so those of newcomers are written down.
    fn fill_index(&self) -> Result<()> {
        self.registry.save_journal()?;
        let database = self.registry.database();
        while !database.read(|connection| self.unindexed(connection))?.is_empty() {
            database.write(|connection| -> Result<()> {
                connection.lock(&self.audience)?;
                for id in self.unindexed(connection)? {
                    let row = (
                        api_pseudonyms::audience.eq(&self.audience),
                        api_pseudonyms::pseudonym.eq(self.pseudonym(&id).to_ascii_lowercase()),
                        api_pseudonyms::identifier.eq(&id),
                    );
                    diesel::insert_into(api_pseudonyms::table).values(row).execute(connection)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn find_indexed(&self, name: &str) -> Result<Option<Person>> {
        let row = api_pseudonyms::table
            .filter(api_pseudonyms::audience.eq(&self.audience))
            .filter(api_pseudonyms::pseudonym.eq(name));
        let id = self.registry.database().read(|connection| -> Result<Option<Identifier>> {
            Ok(row.select(api_pseudonyms::identifier).first(connection).optional()?)
        })?;
        let Some(id) = id else { return Ok(None) };
        match self.registry.successor(&id)?.or(self.registry.find(&Login::Identifier(id))?) {
            Some(person) if self.name_of(&person).eq_ignore_ascii_case(name) && self.sees(&person)? => {
                Ok(Some(person))
            }
            _ => Ok(None),
        }
    }

    pub(crate) fn find(&self, name: &str) -> Result<Option<Person>> {
        let name = name.replace('\0', " ").to_ascii_lowercase();
        match self.find_indexed(&name)? {
            None => self.fill_index().and_then(|()| self.find_indexed(&name)),
            found => Ok(found),
        }
    }

    /// How many it sees, and some of them. The order is its own, so that two partners cannot match
    /// their lists line by line.
    pub(crate) fn page(&self, offset: i64, limit: i64) -> Result<(i64, Vec<Identifier>)> {
        self.fill_index()?;
        let seen = || {
            api_pseudonyms::table
                .filter(api_pseudonyms::audience.eq(&self.audience))
                .filter(is_seen!(self, api_pseudonyms::identifier))
        };
        let page = seen()
            .order(api_pseudonyms::pseudonym)
            .select(api_pseudonyms::identifier)
            .limit(limit)
            .offset(offset);
        self.registry
            .database()
            .read(|connection| Ok((seen().count().get_result(connection)?, page.load(connection)?)))
    }
}
