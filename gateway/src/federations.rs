//! Federations whose signed metadata describes IdPs.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use diesel::prelude::*;
use matric_schema::random_id;
use matric_trust::{Feed, Role, Source, Status};
use parking_lot::Mutex;

use crate::error::Result;
use crate::sql::{gateway_federations as federations, idps};
use crate::{Gateway, GatewayError};

#[derive(Queryable, Selectable, Insertable)]
#[diesel(table_name = federations, treat_none_as_default_value = false)]
struct Row {
    name: String,
    source: String,
    copy_id: String,
}

/// This node's copies, by `copy_id`.
pub(crate) struct Feeds {
    folder: PathBuf,
    open: Mutex<HashMap<String, Feed>>,
}

impl Feeds {
    pub(crate) fn new(folder: &Path) -> Self {
        Self { folder: folder.join("state/federations"), open: Mutex::default() }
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
                "the federation {:?} is damaged, or a newer Matric wrote it; upgrade, or add it again",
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

impl Gateway {
    fn federation_rows(&self) -> Result<Vec<Row>> {
        self.read(|connection| {
            Ok(federations::table.order(federations::name).select(Row::as_select()).load(connection)?)
        })
    }

    fn feed_of(&self, row: &Row) -> Result<Feed> {
        let (feeds, source) = (&self.0.feeds, row.source()?);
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

    pub(crate) fn feed(&self, name: &str) -> Result<Feed> {
        self.feed_of(
            self.federation_rows()?.iter().find(|row| row.name == name).ok_or_else(|| unknown(name))?,
        )
    }

    /// Each federation's name and feed.
    pub(crate) fn feeds(&self) -> Result<Vec<(String, Feed)>> {
        self.federation_rows()?.into_iter().map(|row| Ok((row.name.clone(), self.feed_of(&row)?))).collect()
    }

    pub(crate) fn refresh_feeds(&self) -> Result<()> {
        let rows = self.federation_rows()?;
        self.0.feeds.open.lock().retain(|copy_id, _| rows.iter().any(|row| row.copy_id == *copy_id));
        rows.iter().try_for_each(|row| self.feed_of(row).map(|feed| feed.refresh_if_due()))
    }

    /// Loads a federation, in place of any of that name. None of its IdPs is trusted until a portal names it.
    pub fn add_federation(&self, name: &str, source: &Source) -> Result<Status> {
        let row = Row {
            name: name.to_owned(),
            source: serde_json::to_string(source).map_err(GatewayError::refused)?,
            copy_id: random_id(),
        };
        let feed = self.feed_of(&row)?;
        feed.refresh().inspect_err(|_| self.0.feeds.discard(&row.copy_id)).map_err(GatewayError::refused)?;
        let replaced = self.write(|connection| {
            connection.lock("federations")?;
            let old = federations::table
                .find(name)
                .select(federations::copy_id)
                .first::<String>(connection)
                .optional()?;
            let fields = (federations::source.eq(&row.source), federations::copy_id.eq(&row.copy_id));
            if diesel::update(federations::table.find(name)).set(fields).execute(connection)? == 0 {
                diesel::insert_into(federations::table).values(&row).execute(connection)?;
            }
            Ok(old)
        })?;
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
        let copy_id: String = self.write(|connection| {
            crate::idps::forget_unused(connection)?;
            if let Some(idp) = idps::table
                .filter(idps::federation.eq(name))
                .select(idps::entity_id)
                .first::<String>(connection)
                .optional()?
            {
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
