//! Records that have arrived. They are kept under her identifier, so they can come before she does.

use std::collections::HashSet;

use diesel::prelude::*;
use matric_schema::Timestamp;
use matric_store::Connection;

use super::envelope::{Delivery, Envelope};
use super::{Record, Standing, standing};
use crate::error::Result;
use crate::{Gateway, GatewayError, account, aliases};

diesel::table! {
    receipts (sender, id) {
        sender -> Text,
        id -> Text,
    }
}

diesel::table! {
    records (sender, id) {
        sender -> Text,
        id -> Text,
        idp -> Text,
        identifier -> Text,
        content -> Text,
        agreed_at -> BigInt,
        received_at -> BigInt,
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Received {
    /// Unique among its sender's deliveries.
    pub id: String,
    /// The sender's short name.
    pub sender: String,
    pub sender_name: String,
    pub record: Record,
    pub agreed_at: Timestamp,
    pub received_at: Timestamp,
}

/// Gives the records of `from` to `to`. With no `to` they are deleted.
pub(crate) fn move_records(
    connection: &mut Connection,
    idp: &str,
    from: &str,
    to: Option<&str>,
) -> Result<()> {
    let hers = records::table.filter(records::idp.eq(idp).and(records::identifier.eq(from)));
    match to {
        Some(to) => diesel::update(hers).set(records::identifier.eq(to)).execute(connection)?,
        None => diesel::delete(hers).execute(connection)?,
    };
    Ok(())
}

impl Gateway {
    /// Stores a delivery, unless it came before. It is dropped, and the answer false, if she has opted out.
    pub(super) fn apply_delivery(&self, sender: &str, envelope: &Envelope) -> Result<bool> {
        let Delivery { id, idp, identifier, record, agreed_at } = &envelope.delivery;
        self.write(|connection| {
            aliases::lock(connection)?;
            let (mut known, mut is_wanted) = (None, true);
            for candidate in envelope.identifiers() {
                let candidate = account::stored_spelling(connection, idp, candidate)?;
                match standing(connection, idp, &candidate)? {
                    Standing::Willing => known = known.or(Some(candidate)),
                    Standing::OptedOut => is_wanted = false,
                    Standing::Unknown => {}
                }
            }
            if receipts::table.find((sender, id)).count().get_result::<i64>(connection)? > 0 {
                return Ok(is_wanted);
            }
            let receipt = (receipts::sender.eq(sender), receipts::id.eq(id));
            diesel::insert_into(receipts::table).values(receipt).execute(connection)?;
            if is_wanted {
                let owner = aliases::current(connection, idp, known.as_ref().unwrap_or(identifier))?;
                let row = (
                    records::sender.eq(sender),
                    records::id.eq(id),
                    records::idp.eq(idp),
                    records::identifier.eq(owner),
                    records::content.eq(serde_json::to_string(record).map_err(GatewayError::refused)?),
                    records::agreed_at.eq(*agreed_at),
                    records::received_at.eq(self.now()),
                );
                diesel::insert_into(records::table).values(row).execute(connection)?;
            }
            tracing::info!(sender, delivery = ?id, is_wanted, "a delivery was accepted");
            Ok(is_wanted)
        })
    }

    /// Her latest record of each kind from each sender, the newest first.
    pub fn records(&self, idp: &str, identifier: &str) -> Result<Vec<Received>> {
        let (idp, identifier) = (idp.replace('\0', " "), identifier.replace('\0', " "));
        let rows: Vec<(String, String, String, Timestamp, Timestamp)> = self.read(|connection| {
            let identifier = aliases::current(connection, &idp, &identifier)?;
            Ok(records::table
                .filter(records::idp.eq(&idp).and(records::identifier.eq(identifier)))
                .select((
                    records::sender,
                    records::id,
                    records::content,
                    records::agreed_at,
                    records::received_at,
                ))
                .order((records::agreed_at.desc(), records::received_at.desc()))
                .load(connection)?)
        })?;
        let (mut latest, mut seen) = (Vec::new(), HashSet::new());
        for (sender, id, content, agreed_at, received_at) in rows {
            let record: Record = serde_json::from_str(&content).map_err(|_| {
                GatewayError::refused("a record is damaged, or a newer Matric wrote it; upgrade Matric")
            })?;
            let sender_name =
                self.0.settings.delivery.from.get(&sender).map_or(&sender, |known| &known.name).clone();
            if seen.insert((sender.clone(), record.kind.clone())) {
                latest.push(Received { id, sender, sender_name, record, agreed_at, received_at });
            }
        }
        Ok(latest)
    }
}
