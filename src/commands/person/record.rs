//! People, as commands print them.

use anyhow::Result;
use matric_registry::Person;
use matric_schema::Timestamp;
use serde_json::{Value, json};

use crate::output::{self, Format};

fn fields(person: &Person, now: Timestamp) -> Vec<(&'static str, Value)> {
    let details = &person.details;
    vec![
        ("id", json!(person.id)),
        ("email", json!(person.email)),
        ("given_name", json!(person.given_name)),
        ("surname", json!(person.surname)),
        ("status", json!(person.status)),
        ("assurance", json!(person.profile().assurance(now))),
        ("role", json!(person.role)),
        ("recovery_email", json!(person.recovery_email)),
        ("birth_date", json!(person.birth_date)),
        ("phone", json!(details.phone)),
        ("mobile", json!(details.mobile)),
        ("title", json!(details.title)),
        ("affiliations", json!(details.all_affiliations())),
        ("entitlements", json!(details.entitlements)),
        ("outside_ids", json!(details.outside_ids)),
        ("eppn", json!(person.ties.guest.as_ref().map(|guest| &guest.eppn))),
        ("home", json!(person.ties.home())),
        ("note", json!(person.ties.guest_entries.as_ref().and_then(|entries| entries.note.as_ref()))),
        ("groups", json!(person.ties.groups)),
        ("retired_ids", json!(person.ties.retired)),
        ("test_until", json!(details.test.as_ref().map(|test| test.expires_at.to_string()))),
        ("terms_version", json!(person.terms_version)),
        ("has_password", json!(person.has_password())),
        ("has_factor", json!(person.ties.has_factor)),
        ("in_force", json!(person.is_pushed())),
        ("created_at", json!(person.created_at.to_string())),
    ]
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Bool(holds) => if *holds { "yes" } else { "no" }.to_owned(),
        Value::Array(values) => values.iter().map(as_text).collect::<Vec<_>>().join(", "),
        Value::Object(pairs) => pairs
            .iter()
            .map(|(name, value)| format!("{name}={}", as_text(value)))
            .collect::<Vec<_>>()
            .join(", "),
        other => other.as_str().unwrap_or_default().to_owned(),
    }
}

pub(crate) fn print(person: &Person, now: Timestamp, format: Format) -> Result<()> {
    let fields = fields(person, now);
    let rows = fields.iter().map(|(name, value)| [name.replace('_', " "), as_text(value)]);
    let text = output::table(rows.filter(|[_, text]| !text.is_empty()));
    format.print(&Value::from_iter(fields), text)
}

/// `if_none` is the text for an empty list.
pub(crate) fn print_list(people: &[Person], now: Timestamp, if_none: &str, format: Format) -> Result<()> {
    let data: Vec<_> = people.iter().map(|person| Value::from_iter(fields(person, now))).collect();
    let row = |person: &Person| {
        let role = person.role.map(|role| role.to_string()).unwrap_or_default();
        [
            person.id.to_string(),
            person.name().full(),
            person.email.to_string(),
            person.status.to_string(),
            role,
        ]
    };
    let heading = ["ID", "NAME", "E-MAIL", "STATUS", "ROLE"].map(String::from);
    let table = output::table([heading].into_iter().chain(people.iter().map(row)));
    format.print(&data, if people.is_empty() { if_none } else { &table })
}
