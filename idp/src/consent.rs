//! What she has agreed that a partner may get.

use diesel::prelude::*;
use matric_registry::{Actor, Registry};
use matric_schema::sql::consents;
use matric_schema::{Attribute, Identifier};

use crate::answer::{Exchange, Ready};
use crate::error::Result;

impl Exchange<'_> {
    /// It changes with her, with the partner, and with any value but the assurance.
    pub(crate) fn consent_digest(&self, ready: &Ready) -> String {
        let release = &ready.release;
        let agreed =
            release.attributes.iter().filter(|released| released.standard() != Some(Attribute::Assurance));
        let mut told: Vec<_> =
            agreed.map(|released| (released.label(), &released.attribute.values[..])).collect();
        told.extend(
            release
                .name_id_source_alone()
                .map(|source| (source.to_string(), std::slice::from_ref(&release.name_id.value))),
        );
        let mut parts = vec![ready.session.person.as_str(), self.partner.entity_id()];
        parts.extend(
            told.iter()
                .flat_map(|(label, values)| values.iter().flat_map(move |value| [label.as_str(), value])),
        );
        self.idp.0.pseudonyms.digest("consent", &parts, 32)
    }

    /// With the database down there is no telling, so she is asked again.
    pub(crate) async fn has_consent(&self, ready: &Ready) -> bool {
        if !ready.release.needs_consent {
            return true;
        }
        let given = consents::table.find((ready.session.person.clone(), self.partner.entity_id().to_owned()));
        let given = given.filter(consents::digest.eq(self.consent_digest(ready))).count();
        let count = |registry: &Registry| -> Result<i64> {
            registry.database().read(|connection| Ok(given.get_result(connection)?))
        };
        self.idp.0.registry.call(count).await.is_ok_and(|count| count > 0)
    }
}

/// Records her consent to what has this digest. With none, withdraws it.
pub(crate) fn set(
    registry: &Registry,
    person: &Identifier,
    partner: &str,
    digest: Option<&str>,
) -> Result<()> {
    registry.database().write(|connection| {
        connection.lock(person.as_str())?;
        let had_any = diesel::delete(consents::table.find((person, partner))).execute(connection)? > 0;
        let action = match digest {
            None if !had_any => return Ok(()),
            None => "consent.withdraw",
            Some(digest) => {
                let key = (consents::person_id.eq(person), consents::partner.eq(partner));
                let row = (key, consents::digest.eq(digest), consents::given_at.eq(registry.now()));
                diesel::insert_into(consents::table).values(row).execute(connection)?;
                "consent.give"
            }
        };
        Ok(Actor::Person(person.clone()).record(
            connection,
            registry.now(),
            action,
            person.as_str(),
            Some(partner),
        )?)
    })
}
