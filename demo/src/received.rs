//! What a site was told about a person, with the catalogue keys that explain it.

use matric_gateway::Identity;
use matric_schema::Attribute;
use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Received<'a> {
    id: &'a str,
    idp: &'a str,
    assurance: Vec<Claim<'a>>,
    others: Vec<Detail<'a>>,
}

#[derive(Serialize)]
struct Claim<'a> {
    value: &'a str,
    meaning: String,
}

#[derive(Serialize)]
struct Detail<'a> {
    name: &'a str,
    label: Option<String>,
    values: &'a [String],
}

impl<'a> Received<'a> {
    pub(crate) fn of(identity: &'a Identity) -> Self {
        let (mut assurance, mut others) = (Vec::new(), Vec::new());
        for (name, values) in identity.attributes() {
            match name.parse::<Attribute>().ok() {
                Some(Attribute::Assurance) => assurance.extend(values.iter().map(|value| Claim::of(value))),
                Some(Attribute::SubjectId | Attribute::PairwiseId) if values == [identity.id()] => {}
                known => {
                    let label = known.map(|attribute| format!("admissions.attribute.{attribute}"));
                    others.push(Detail { name, label, values });
                }
            }
        }
        Self { id: identity.id(), idp: identity.idp(), assurance, others }
    }
}

impl<'a> Claim<'a> {
    fn of(value: &'a str) -> Self {
        let key = match value.strip_prefix("https://refeds.org/assurance") {
            Some("") => "framework",
            Some("/ID/unique") => "unique",
            Some("/IAP/low") => "low",
            Some("/IAP/medium") => "medium",
            Some("/IAP/high") => "high",
            Some("/version/2") => "version",
            _ => "other",
        };
        Self { value, meaning: format!("admissions.assurance.{key}") }
    }
}
