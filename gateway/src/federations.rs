//! Federations whose signed metadata describes IdPs.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use diesel::prelude::*;
use matric_saml::Entity;
use matric_schema::random_id;
use matric_store::Connection;
use matric_trust::{Feed, Role, Source, Status};
use parking_lot::Mutex;

use crate::error::Result;
use crate::rights::{Actor, Right};
use crate::sql::{gateway_federations as federations, idps, portals};
use crate::{Gateway, GatewayError, scopes};

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = federations, treat_none_as_default_value = false)]
struct Row {
    name: String,
    source: String,
    copy_id: String,
}

/// The entityIDs that list each scope in one edition of an aggregate.
struct ScopeIndex {
    edition: u64,
    listers: HashMap<String, Vec<String>>,
}

impl ScopeIndex {
    fn of(feed: &Feed) -> Option<Self> {
        let (edition, mut listers) = (feed.changes(), HashMap::<_, Vec<_>>::new());
        let note = |entity: &Entity| {
            for scope in scopes::listed(entity) {
                listers.entry(scope).or_default().push(entity.entity_id.clone());
            }
        };
        feed.entities(note).ok()?;
        Some(Self { edition, listers })
    }
}

/// This node's copies, by `copy_id`.
pub(crate) struct Feeds {
    folder: PathBuf,
    open: Mutex<HashMap<String, Feed>>,
    /// Anyone can ask for a scope, and must not set off a walk through a whole aggregate.
    indexes: Mutex<HashMap<String, ScopeIndex>>,
}

impl Feeds {
    pub(crate) fn new(folder: &Path) -> Self {
        Self { folder: folder.join("state/federations"), open: Mutex::default(), indexes: Mutex::default() }
    }

    fn discard(&self, copy_id: &str) {
        self.open.lock().remove(copy_id);
        // One that stays only takes up room.
        let _ = std::fs::remove_dir_all(self.folder.join(copy_id));
    }
}

impl Row {
    fn source(&self) -> Result<Source> {
        let damaged = |_| {
            GatewayError::Refused(format!(
                "the federation {:?} is damaged, or a newer Matric wrote it; upgrade, or add it with --replace",
                self.name
            ))
        };
        serde_json::from_str(&self.source).map_err(damaged)
    }
}

fn unknown(name: &str) -> GatewayError {
    GatewayError::Refused(format!(
        "no federation is called {name:?}; `matric gateway federation list` shows them"
    ))
}

/// An IdP that a portal has from this federation.
fn idp_in_use(connection: &mut Connection, name: &str) -> Result<Option<String>> {
    let used: Vec<String> = portals::table.select(portals::idp).distinct().load(connection)?;
    let own = idps::table.filter(idps::federation.eq(name)).select(idps::entity_id);
    Ok(own.load::<String>(connection)?.into_iter().find(|idp| used.contains(idp)))
}

fn is_same_publisher(one: &Source, other: &Source) -> bool {
    (&one.location, &one.certificate, one.mdq) == (&other.location, &other.certificate, other.mdq)
}

impl Gateway {
    fn federation_rows(&self) -> Result<Vec<Row>> {
        self.read(|connection| {
            Ok(federations::table.order(federations::name).select(Row::as_select()).load(connection)?)
        })
    }

    fn feed_of(&self, row: &Row) -> Result<Feed> {
        let (feeds, mut source) = (&self.0.feeds, row.source()?);
        source.certificate.drop_rsa_key_under(self.0.settings.min_rsa_bits);
        let new = || {
            Feed::new(
                source,
                Role::IdentityProvider,
                feeds.folder.join(&row.copy_id),
                self.0.site.clock().clone(),
            )
        };
        Ok(feeds.open.lock().entry(row.copy_id.clone()).or_insert_with(new).clone())
    }

    fn trusted_feed(&self, row: &Row) -> Result<Feed> {
        self.limit_keys(&format!("the federation {:?}", row.name), &mut [row.source()?.certificate])?;
        self.feed_of(row)
    }

    pub(crate) fn feed(&self, name: &str) -> Result<Feed> {
        let rows = self.federation_rows()?;
        self.trusted_feed(rows.iter().find(|row| row.name == name).ok_or_else(|| unknown(name))?)
    }

    /// The name and feed of each federation that can be used.
    pub(crate) fn feeds(&self) -> Result<Vec<(String, Feed)>> {
        let rows = self.federation_rows()?;
        Ok(rows.iter().filter_map(|row| Some((row.name.clone(), self.trusted_feed(row).ok()?))).collect())
    }

    /// The IdPs that the federations list with this scope.
    pub(crate) fn federated_idps_with(&self, scope: &str) -> Result<Vec<String>> {
        let (rows, scope, mut found) = (self.federation_rows()?, scope.to_ascii_lowercase(), Vec::new());
        let mut indexes = self.0.feeds.indexes.lock();
        let mut earlier = std::mem::take(&mut *indexes);
        for row in rows {
            let Ok(feed) = self.trusted_feed(&row) else { continue };
            let current = earlier.remove(&row.copy_id).filter(|index| index.edition == feed.changes());
            let Some(index) = current.or_else(|| ScopeIndex::of(&feed)) else { continue };
            found.extend(index.listers.get(&scope).into_iter().flatten().cloned());
            indexes.insert(row.copy_id, index);
        }
        Ok(found)
    }

    pub(crate) fn refresh_feeds(&self) -> Result<()> {
        let rows = self.federation_rows()?;
        self.0.feeds.open.lock().retain(|copy_id, _| rows.iter().any(|row| row.copy_id == *copy_id));
        rows.iter().filter_map(|row| self.feed_of(row).ok()).for_each(|feed| feed.refresh_if_due());
        Ok(())
    }

    /// Loads a federation. None of its IdPs is trusted until a portal names it. One of that name gives way,
    /// unless a portal has an IdP from it and its location or certificate would change.
    pub fn add_federation(&self, name: &str, source: &Source) -> Result<Status> {
        self.save_federation(name, source, false)
    }

    /// The same, but the IdPs from a federation of that name now take their keys from `source`.
    pub fn replace_federation(&self, name: &str, source: &Source) -> Result<Status> {
        self.save_federation(name, source, true)
    }

    fn save_federation(&self, name: &str, source: &Source, replaces: bool) -> Result<Status> {
        let row = Row {
            name: name.to_owned(),
            source: serde_json::to_string(source).map_err(GatewayError::refused)?,
            copy_id: random_id(),
        };
        let save = |connection: &mut Connection| {
            let this = federations::table.find(name);
            let Some(old) = this.select(Row::as_select()).first(connection).optional()? else {
                diesel::insert_into(federations::table).values(&row).execute(connection)?;
                return Ok(None);
            };
            let is_allowed = replaces || old.source().is_ok_and(|old| is_same_publisher(&old, source));
            if let Some(idp) = idp_in_use(connection, name)?.filter(|_| !is_allowed) {
                return Err(GatewayError::Refused(format!(
                    "{idp:?} has its keys from the federation {name:?}, whose location or certificate this \
                     would change; choose another --name, or give --replace"
                )));
            }
            let fields = (federations::source.eq(&row.source), federations::copy_id.eq(&row.copy_id));
            diesel::update(this).set(fields).execute(connection)?;
            Ok(Some(old.copy_id))
        };
        self.record_earlier_scopes()?;
        let feed = self.trusted_feed(&row)?;
        let loaded = feed.refresh().map_err(GatewayError::refused);
        let saved = loaded.and_then(|()| self.write_as(&Actor::Operator, Right::Administration, save));
        let replaced = saved.inspect_err(|_| self.0.feeds.discard(&row.copy_id))?;
        replaced.inspect(|old| self.0.feeds.discard(old));
        Ok(feed.status())
    }

    pub fn federations(&self) -> Result<Vec<(String, Source, Status)>> {
        self.federation_rows()?
            .into_iter()
            .map(|row| Ok((row.name.clone(), row.source()?, self.feed_of(&row)?.status())))
            .collect()
    }

    pub fn remove_federation(&self, name: &str) -> Result<()> {
        let copy_id: String = self.write_as(&Actor::Operator, Right::Administration, |connection| {
            crate::idps::forget_unused(connection)?;
            if let Some(idp) = idp_in_use(connection, name)? {
                return Err(GatewayError::Refused(format!(
                    "{idp:?} comes from this federation; remove its portals first"
                )));
            }
            let removed = diesel::delete(federations::table.find(name)).returning(federations::copy_id);
            removed.get_result(connection).optional()?.ok_or_else(|| unknown(name))
        })?;
        self.0.feeds.discard(&copy_id);
        Ok(())
    }
}
