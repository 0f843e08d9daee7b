//! Records of sign-ons. They wait in memory and are saved in batches, so that no sign-on waits for
//! the database, or fails with it.

use std::collections::{BTreeMap, VecDeque};

use diesel::prelude::*;
use matric_schema::sql::{partner_uses, sign_ons};
use matric_schema::{Identifier, Timestamp};
use matric_store::Connection;
use parking_lot::Mutex;

use crate::Registry;
use crate::error::Result;

const MAX_WAITING: usize = 100_000;
const BATCH: usize = 1000;

/// One assertion that went out.
#[derive(Clone, Debug)]
pub struct SignOn {
    pub at: Timestamp,
    pub person: Identifier,
    pub session_id: String,
    pub partner: String,
    /// In a form that the identity provider can read back.
    pub name_id: String,
    /// The names of what was sent, with spaces between them.
    pub attributes: String,
}

#[derive(Default)]
pub(crate) struct Journal {
    waiting: Mutex<VecDeque<SignOn>>,
    /// Held while a batch is on its way, so that whoever saves next can count on it.
    saving: Mutex<()>,
}

fn save(connection: &mut Connection, batch: &[SignOn]) -> Result<()> {
    // In one order for every node, so that two cannot deadlock.
    let mut latest = BTreeMap::new();
    for sign_on in batch {
        let row = (
            sign_ons::at.eq(sign_on.at),
            sign_ons::person_id.eq(&sign_on.person),
            sign_ons::session_id.eq(&sign_on.session_id),
            sign_ons::partner.eq(&sign_on.partner),
            sign_ons::name_id.eq(&sign_on.name_id),
        );
        diesel::insert_into(sign_ons::table).values(row).execute(connection)?;
        latest.insert((&sign_on.person, &sign_on.partner), sign_on);
    }
    for ((person, partner), sign_on) in latest {
        let news = (partner_uses::attributes.eq(&sign_on.attributes), partner_uses::last_at.eq(sign_on.at));
        if diesel::update(partner_uses::table.find((person, partner))).set(news).execute(connection)? == 0 {
            let key = (partner_uses::person_id.eq(person), partner_uses::partner.eq(partner));
            diesel::insert_into(partner_uses::table).values((key, news)).execute(connection)?;
        }
    }
    Ok(())
}

impl Registry {
    /// This does not block.
    pub fn note_sign_on(&self, sign_on: SignOn) {
        let mut waiting = self.0.journal.waiting.lock();
        if waiting.len() < MAX_WAITING {
            waiting.push_back(sign_on);
        } else {
            tracing::error!("a sign-on is recorded in the log alone: too many wait for the database");
        }
    }

    /// Saves all that this node had noted. A batch that fails waits for the next try.
    pub fn save_journal(&self) -> Result<()> {
        let journal = &self.0.journal;
        let _saving = journal.saving.lock();
        let batches = journal.waiting.lock().len().div_ceil(BATCH);
        for _ in 0..batches {
            let batch: Vec<_> = journal.waiting.lock().iter().take(BATCH).cloned().collect();
            self.write(|connection| save(connection, &batch))?;
            journal.waiting.lock().drain(..batch.len());
        }
        Ok(())
    }
}
