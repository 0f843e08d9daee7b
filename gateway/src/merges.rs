//! Follows a Matric's feed of merges and deletions. Accounts, links and records move to the
//! identifier that assertions carry from then on, or go with the person.
//!
//! ```text
//! settings.merges = Some(MergeSettings::new(matric_url, token_file));    // `run_upkeep` does the rest
//! ```

use std::collections::BTreeSet;
use std::fmt::Display;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use diesel::prelude::*;
use matric_schema::{BaseUrl, files};
use matric_store::Connection;
use serde::Deserialize;

use crate::error::Result;
use crate::outbound::agent_for;
use crate::roster::queue::move_waiting;
use crate::sql::accounts;
use crate::{Arrival, Gateway, GatewayError, account, aliases};

const ALL_IDENTIFIERS: &str = "urn:oid:2.25.65149485494033540204079755326091669748.3.1";
const USUAL_SECONDS: u32 = 30;

diesel::table! {
    feed_cursors (url) {
        url -> Text,
        place -> Text,
    }
}

/// `[merges]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MergeSettings {
    pub url: BaseUrl,
    /// Holds this partner's token, with the scope `events:read`.
    pub token_file: PathBuf,
    /// The entityID, if it is not Matric's usual one.
    pub idp: Option<String>,
    pub every_seconds: Option<NonZeroU32>,
}

#[derive(Deserialize)]
struct Page {
    events: Vec<Event>,
    cursor: String,
    has_more: bool,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Event {
    Merge { retired: String, surviving: String, current: String },
    Deletion { retired: String },
}

impl MergeSettings {
    pub fn new(url: BaseUrl, token_file: PathBuf) -> Self {
        Self { url, token_file, idp: None, every_seconds: None }
    }

    fn idp(&self) -> String {
        self.idp.clone().unwrap_or_else(|| self.url.join("/idp/metadata"))
    }

    fn cursor(&self, connection: &mut Connection) -> Result<Option<String>> {
        Ok(feed_cursors::table
            .find(self.url.as_str())
            .select(feed_cursors::place)
            .first(connection)
            .optional()?)
    }
}

/// Where both have an account, that of `to` stays and gains the other's roles, contacts and opt-outs.
fn move_account(connection: &mut Connection, idp: &str, from: &str, to: &str) -> Result<()> {
    connection.lock(&format!("account {idp} {to}"))?;
    let Some(old) = account::by_key(connection, idp, from)? else { return Ok(()) };
    let Some(kept) = account::by_key(connection, idp, to)? else {
        diesel::update(accounts::table.find(&old.id)).set(accounts::identifier.eq(to)).execute(connection)?;
        return Ok(());
    };
    let roles = Vec::from_iter(BTreeSet::from_iter(kept.roles().chain(old.roles()))).join(" ");
    diesel::update(accounts::table.find(&kept.id)).set(accounts::roles.eq(roles)).execute(connection)?;
    crate::roster::attachment::hand_over(connection, &old.id, &kept.id)?;
    diesel::delete(accounts::table.find(&old.id)).execute(connection)?;
    tracing::info!(gone = old.id, kept = kept.id, "two accounts were joined");
    Ok(())
}

impl Gateway {
    fn feed_token(&self, feed: &MergeSettings) -> Result<String> {
        files::read_secret(&self.0.folder.join(&feed.token_file)).map_err(|error| {
            let file = feed.token_file.display();
            GatewayError::Refused(format!(
                "merges.token_file {file} cannot be read ({error}); check its path and owner"
            ))
        })
    }

    pub(crate) fn check_merges(&self) -> Result<()> {
        self.0.settings.merges.iter().try_for_each(|feed| self.feed_token(feed).map(drop))
    }

    /// Links are in another database. They move first, and moving them twice does no harm.
    fn merge(&self, connection: &mut Connection, idp: &str, from: &str, to: &str) -> Result<()> {
        self.move_link(idp, from, Some(to))?;
        move_account(connection, idp, from, to)?;
        move_waiting(connection, idp, from, Some(to))?;
        aliases::join(connection, idp, from, to)
    }

    fn apply_event(&self, connection: &mut Connection, idp: &str, event: &Event) -> Result<()> {
        match event {
            Event::Merge { retired, surviving, current } => {
                let mut others = [retired, surviving].into_iter().filter(|other| *other != current);
                others.try_for_each(|other| self.merge(connection, idp, other, current))
            }
            Event::Deletion { retired } => {
                for identifier in aliases::of(connection, idp, retired)?.iter().chain([retired]) {
                    self.unlink(idp, identifier)?;
                    let hers = accounts::idp.eq(idp).and(accounts::identifier.eq(identifier));
                    diesel::delete(accounts::table.filter(hers)).execute(connection)?;
                    move_waiting(connection, idp, identifier, None)?;
                    aliases::forget(connection, idp, identifier)?;
                }
                Ok(())
            }
        }
    }

    fn fetch_events(&self, feed: &MergeSettings, cursor: Option<&str>) -> Result<Page> {
        let failed = |cause: &dyn Display| {
            GatewayError::Refused(format!(
                "the feed of merges at {} cannot be read ({cause}); check [merges] and its token",
                feed.url
            ))
        };
        let request = agent_for(&feed.url)
            .get(feed.url.join("/api/v1/events"))
            .query_pairs(cursor.map(|cursor| ("cursor", cursor)));
        let request = request.header("Authorization", format!("Bearer {}", self.feed_token(feed)?));
        let mut answer = request.call().map_err(|error| failed(&error))?;
        if answer.status() != 200 {
            return Err(failed(&answer.status()));
        }
        let body = answer.body_mut().read_to_vec().map_err(|error| failed(&error))?;
        serde_json::from_slice(&body).map_err(|_| failed(&"it is no feed, or that of a newer Matric"))
    }

    /// Applies one page, unless another node has meanwhile. Returns whether to go on at once.
    fn follow_feed(&self) -> Result<bool> {
        let Some(feed) = &self.0.settings.merges else { return Ok(false) };
        let cursor = self.read(|connection| feed.cursor(connection))?;
        let page = self.fetch_events(feed, cursor.as_deref())?;
        if cursor.as_ref() == Some(&page.cursor) {
            return Ok(false);
        }
        self.write(|connection| {
            aliases::lock(connection)?;
            if feed.cursor(connection)? == cursor {
                page.events.iter().try_for_each(|event| self.apply_event(connection, &feed.idp(), event))?;
                diesel::delete(feed_cursors::table.find(feed.url.as_str())).execute(connection)?;
                let row = (feed_cursors::url.eq(feed.url.as_str()), feed_cursors::place.eq(&page.cursor));
                diesel::insert_into(feed_cursors::table).values(row).execute(connection)?;
            }
            Ok(page.has_more)
        })
    }

    pub(crate) async fn run_merges(&self) {
        while let Some(feed) = &self.0.settings.merges {
            let round = self.call(Self::follow_feed).await;
            if !round
                .inspect_err(|error| tracing::warn!(%error, "merges wait for the next round"))
                .unwrap_or(false)
            {
                let seconds = feed.every_seconds.map_or(USUAL_SECONDS, NonZeroU32::get);
                tokio::time::sleep(Duration::from_secs(seconds.into())).await;
            }
        }
    }

    /// An assertion can tell of a merge before the feed does, or of one from before she first came.
    /// Records always follow it. Accounts and links do only if this is the IdP whose feed is followed.
    pub(crate) async fn note_merges(&self, arrival: &Arrival) -> Result<()> {
        let (Some(all), Some(own)) = (arrival.attributes.get(ALL_IDENTIFIERS), &arrival.claims.identifier)
        else {
            return Ok(());
        };
        // A hub may pass the attribute on unchecked, and one home must not speak for another's people.
        let scope = |identifier: &str| identifier.split_once('@').map(|(_, scope)| scope.to_owned());
        let is_alias = |other: &&String| {
            *other != own && all.contains(own) && scope(own).is_some() && scope(other) == scope(own)
        };
        let (others, own, idp) =
            (Vec::from_iter(all.iter().filter(is_alias).cloned()), own.clone(), arrival.idp.clone());
        let is_followed = self.0.settings.merges.as_ref().is_some_and(|feed| feed.idp() == idp);
        self.call(move |gateway| {
            gateway.write(|connection| {
                aliases::lock(connection)?;
                others.iter().try_for_each(|other| {
                    if is_followed {
                        gateway.merge(connection, &idp, other, &own)
                    } else {
                        aliases::join(connection, &idp, other, &own)
                    }
                })
            })
        })
        .await
    }
}
