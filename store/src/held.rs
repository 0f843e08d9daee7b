//! Values that every node must know for a short while. They are sealed, since they may be personal.
//! A component that uses this makes the table in its own migrations.

use std::marker::PhantomData;

use diesel::prelude::*;
use matric_schema::{KeyRing, Timestamp, TokenHash};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Result;
use crate::{Database, StoreError};

const PURPOSE: &str = "held";

diesel::table! {
    held (hash) {
        hash -> Text,
        sealed -> Text,
        expires_at -> BigInt,
    }
}

/// The held values at one moment. Its methods block, and fail with its owner's error.
pub struct Held<'a, E> {
    error: PhantomData<E>,
    database: &'a Database,
    keys: &'a KeyRing,
    now: Timestamp,
}

impl<'a, E: From<StoreError>> Held<'a, E> {
    pub fn new(database: &'a Database, keys: &'a KeyRing, now: Timestamp) -> Self {
        Self { error: PhantomData, database, keys, now }
    }

    /// Whether the key is new. Of two who add one key at once, one is told that it is not.
    pub fn add(&self, key: &TokenHash, value: &impl Serialize, until: Timestamp) -> Result<bool, E> {
        let row =
            (held::hash.eq(key), held::sealed.eq(self.keys.seal(PURPOSE, value)), held::expires_at.eq(until));
        match self
            .database
            .write(|connection| Ok(diesel::insert_into(held::table).values(row).execute(connection)?))
        {
            Err(StoreError::Duplicate) => Ok(false),
            added => Ok(added.map(|_| true)?),
        }
    }

    pub fn read<T: DeserializeOwned>(&self, key: &TokenHash) -> Result<Option<T>, E> {
        let row = held::table.find(key).select((held::sealed, held::expires_at));
        self.database
            .read(|connection| Ok(self.opened(row.first(connection).optional()?)))
            .map_err(StoreError::into)
    }

    /// Of two who take one value at once, one gets nothing.
    pub fn take<T: DeserializeOwned>(&self, key: &TokenHash) -> Result<Option<T>, E> {
        let taken = diesel::delete(held::table.find(key)).returning((held::sealed, held::expires_at));
        self.database
            .write(|connection| Ok(self.opened(taken.get_result(connection).optional()?)))
            .map_err(StoreError::into)
    }

    pub fn prune(&self) -> Result<(), E> {
        let expired = diesel::delete(held::table.filter(held::expires_at.lt(self.now)));
        self.database.write(|connection| Ok(expired.execute(connection).map(drop)?)).map_err(StoreError::into)
    }

    fn opened<T: DeserializeOwned>(&self, row: Option<(String, Timestamp)>) -> Option<T> {
        row.filter(|(_, until)| self.now < *until).and_then(|(sealed, _)| self.keys.open(PURPOSE, &sealed))
    }
}
