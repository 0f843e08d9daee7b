//! Finding people by the beginnings of words, whatever their case and accents.

use std::collections::BTreeSet;

use diesel::prelude::*;
use matric_schema::sql::{outside_ids, people, search_words};
use matric_schema::{Identifier, fold};
use matric_store::{Connection, StoreError};

use crate::change::Change;
use crate::error::Result;
use crate::{Person, RegistryError, Staff, former};

const MAX_QUERY_WORDS: usize = 8;
/// PostgreSQL cannot index much longer ones.
const MAX_WORD: usize = 260;

diesel::alias!(search_words as other_words: OtherWords);

/// How many words in the registry have some beginning.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Spread {
    Rare,
    Common,
    Everywhere,
}

/// Past every word that starts with `start`.
fn end(start: &str) -> String {
    format!("{start}{}", char::MAX)
}

fn spread(connection: &mut Connection, start: &str) -> QueryResult<Spread> {
    let all = search_words::table.filter(search_words::word.between(start, end(start)));
    for (spread, most) in [(Spread::Rare, 500), (Spread::Common, 50_000)] {
        let next = all.clone().select(search_words::word).offset(most).first::<String>(connection);
        if next.optional()?.is_none() {
            return Ok(spread);
        }
    }
    Ok(Spread::Everywhere)
}

fn rarest_first<'a>(connection: &mut Connection, words: &'a [String]) -> QueryResult<Vec<(Spread, &'a str)>> {
    let mut ranked = Vec::new();
    for word in words {
        ranked.push((if words.len() > 1 { spread(connection, word)? } else { Spread::Rare }, word.as_str()));
    }
    ranked.sort_by_key(|&(spread, _)| spread);
    Ok(ranked)
}

/// An address stays whole. Other text is split, but `O'Neil` is one word.
fn words(text: &str) -> Vec<String> {
    let is_break = |c: char| c.is_whitespace() || c.is_control() || c.is_ascii_punctuation();
    let split = |part: &str| match part.contains('@') {
        true => vec![part.replace(char::is_control, "")],
        false => part.replace(['\'', '’'], "").split(is_break).map(str::to_owned).collect(),
    };
    let all =
        fold(text).split_whitespace().flat_map(split).filter(|word| !word.is_empty()).collect::<Vec<_>>();
    all.into_iter().map(|word| word.chars().take(MAX_WORD).collect()).collect()
}

impl Change<'_> {
    /// Brings the tables that lead to her up to date with her record, and queues a check for duplicates.
    pub(crate) fn index(&mut self, person: &Person) -> Result<()> {
        crate::duplicates::CHECKS.add(self.connection, person.id.as_str(), self.now)?;
        let (mut names, mut addresses) = former::of(self.connection, &person.id)?;
        names.push(person.name());
        addresses.extend([person.email.clone()].into_iter().chain(person.recovery_email.clone()));
        let mut all = BTreeSet::from([person.id.to_string()]);
        for name in names {
            all.extend(words(&name.full()));
            // Some scripts write a whole name with no space, the surname first.
            let joined = name
                .given
                .as_ref()
                .filter(|given| !fold(given).is_ascii())
                .map(|given| format!("{}{given}", name.surname));
            all.extend(joined.iter().flat_map(|joined| words(joined)));
        }
        for address in &addresses {
            all.extend(words(address.as_str()));
            all.extend(words(address.as_str().split('@').next().unwrap_or_default()));
        }
        all.extend(person.ties.guest.iter().flat_map(|guest| words(&guest.eppn)));
        all.extend(person.details.outside_ids.values().flat_map(|value| words(value)));

        diesel::delete(search_words::table.filter(search_words::person_id.eq(&person.id)))
            .execute(self.connection)?;
        for word in all {
            let row = (search_words::word.eq(word), search_words::person_id.eq(&person.id));
            diesel::insert_into(search_words::table).values(row).execute(self.connection)?;
        }
        diesel::delete(outside_ids::table.filter(outside_ids::person_id.eq(&person.id)))
            .execute(self.connection)?;
        for (label, value) in &person.details.outside_ids {
            let row = (
                outside_ids::label.eq(label),
                outside_ids::value.eq(value),
                outside_ids::person_id.eq(&person.id),
            );
            match diesel::insert_into(outside_ids::table)
                .values(row)
                .execute(self.connection)
                .map_err(StoreError::from)
            {
                Err(StoreError::Duplicate) => {
                    return Err(RegistryError::Conflict(format!(
                        "someone else has that outside identifier under {label}; search for it to see who"
                    )));
                }
                other => other?,
            };
        }
        Ok(())
    }
}

impl Staff {
    /// People who have, for every word of `text`, a word that starts with it. A retired identifier
    /// finds its successor.
    pub fn search(&self, text: &str, limit: usize) -> Result<Vec<Person>> {
        if let Ok(id) = text.parse::<Identifier>()
            && let Some(person) = self
                .registry
                .find(&matric_schema::Login::Identifier(id.clone()))?
                .or(self.registry.successor(&id)?)
        {
            return Ok(vec![person]);
        }
        let mut asked = words(text);
        asked.sort_by_key(|word| std::cmp::Reverse(word.len()));
        asked.truncate(MAX_QUERY_WORDS);

        self.registry.read(|connection| {
            let ranked = rarest_first(connection, &asked)?;
            let Some((&(rarest, first), others)) = ranked.split_first() else { return Ok(Vec::new()) };
            let mut found =
                search_words::table.filter(search_words::word.between(first, end(first))).into_boxed();
            for &(spread, word) in others {
                let (holder, having) = (
                    other_words.field(search_words::person_id),
                    other_words.filter(other_words.field(search_words::word).between(word, end(word))),
                );
                found = if (rarest, spread) == (Spread::Common, Spread::Common) {
                    // Listing both is quicker than asking about each person. `concat` keeps SQLite from asking.
                    found.filter(search_words::person_id.concat("").eq_any(having.select(holder)))
                } else {
                    found.filter(diesel::dsl::exists(having.filter(holder.eq(search_words::person_id))))
                };
            }
            // One person may match by several words.
            let found =
                found.order(search_words::word).select(search_words::person_id).limit(limit as i64 * 4);
            let mut seen = BTreeSet::new();
            let ids = found
                .load::<Identifier>(connection)?
                .into_iter()
                .filter(|id| seen.insert(id.clone()))
                .take(limit);
            let mut people = people::table
                .filter(people::id.eq_any(ids.collect::<Vec<_>>()))
                .select(Person::as_select())
                .load(connection)?;
            people.sort_by_cached_key(|person| {
                (fold(&person.surname), person.given_name.as_deref().map(fold), person.created_at)
            });
            Ok(people)
        })
    }
}
