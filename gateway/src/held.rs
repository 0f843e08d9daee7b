//! Values that every node must know for a short while. They are sealed, since they may be personal.

use diesel::prelude::*;
use matric_schema::{Timestamp, TokenHash};
use matric_store::StoreError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Gateway;
use crate::error::Result;
use crate::sql::held;

const PURPOSE: &str = "held";

impl Gateway {
    /// Whether the key is new. Of two who add one key at once, one is told that it is not.
    pub(crate) fn add_held(&self, key: &TokenHash, value: &impl Serialize, until: Timestamp) -> Result<bool> {
        let row = (
            held::hash.eq(key),
            held::sealed.eq(self.0.site.keys().seal(PURPOSE, value)),
            held::expires_at.eq(until),
        );
        match self.write(|connection| Ok(diesel::insert_into(held::table).values(row).execute(connection)?)) {
            Err(crate::GatewayError::Store(StoreError::Duplicate)) => Ok(false),
            added => added.map(|_| true),
        }
    }

    pub(crate) fn read_held<T: DeserializeOwned>(&self, key: &TokenHash) -> Result<Option<T>> {
        let row = held::table.find(key).select((held::sealed, held::expires_at));
        Ok(self.opened(self.read(|connection| Ok(row.first(connection).optional()?))?))
    }

    /// Of two who take one value at once, one gets nothing.
    pub(crate) fn take_held<T: DeserializeOwned>(&self, key: &TokenHash) -> Result<Option<T>> {
        let taken = diesel::delete(held::table.find(key)).returning((held::sealed, held::expires_at));
        Ok(self.opened(self.write(|connection| Ok(taken.get_result(connection).optional()?))?))
    }

    fn opened<T: DeserializeOwned>(&self, row: Option<(String, Timestamp)>) -> Option<T> {
        row.filter(|(_, until)| self.now() < *until)
            .and_then(|(sealed, _)| self.0.site.keys().open(PURPOSE, &sealed))
    }

    pub(crate) fn prune_held(&self) -> Result<()> {
        self.write(|connection| {
            Ok(diesel::delete(held::table.filter(held::expires_at.lt(self.now())))
                .execute(connection)
                .map(drop)?)
        })
    }
}
