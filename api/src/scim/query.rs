//! Paging, filtering, and the choice of attributes.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::filter::{Filter, Path};
use super::{items, known_name, message, parser, pruned, respelt, text};
use crate::call::{Call, Reply};
use crate::error::{ApiError, Result};

pub(super) const MAX_PAGE: i64 = 200;
/// How many resources a filter may have to be tried on.
pub(super) const MAX_SCAN: i64 = 2000;

/// How many match, and one page of them.
pub(super) type Found = (i64, Vec<Value>);

pub(super) struct Query {
    pub(super) filter: Option<Filter>,
    pub(super) offset: i64,
    pub(super) count: i64,
    only: Option<BTreeSet<Path>>,
    excluded: BTreeSet<Path>,
}

fn number(fields: &Value, name: &str) -> Result<Option<i64>> {
    let read = |value: &Value| value.as_i64().or_else(|| value.as_str()?.parse().ok());
    let given = fields.get(name).filter(|value| !value.is_null());
    given
        .map(|value| read(value).ok_or_else(|| ApiError::invalid(format!("{name} must be a whole number"))))
        .transpose()
}

/// A set, since every part of every member is looked up in it.
fn paths(names: &Value) -> Option<BTreeSet<Path>> {
    let names = items(names).iter().filter_map(Value::as_str).flat_map(|names| names.split(','));
    let mut names = names.filter(|name| !name.is_empty()).peekable();
    names.peek().is_some().then(|| names.filter_map(Path::parse).collect())
}

pub(super) fn check_scan(count: i64) -> Result<()> {
    let fault = format!(
        "this filter would be tried on more than {MAX_SCAN} resources; use eq on an indexed attribute, or page without a filter"
    );
    if count > MAX_SCAN { Err(ApiError::bad("tooMany", fault)) } else { Ok(()) }
}

pub(super) fn list_response(total: i64, offset: i64, resources: Vec<Value>) -> Reply {
    Reply::ok(json!({
        "schemas": [message("ListResponse")],
        "totalResults": total,
        "startIndex": offset + 1,
        "itemsPerPage": resources.len(),
        "Resources": resources,
    }))
}

impl Query {
    pub(super) fn in_url(call: &Call) -> Result<Self> {
        Self::new(&respelt(call.query::<Vec<(String, String)>>()?.into_iter().collect()))
    }

    pub(super) fn in_body(call: &Call) -> Result<Self> {
        Self::new(&call.resource()?)
    }

    fn new(fields: &Value) -> Result<Self> {
        Ok(Self {
            filter: text(&fields["filter"], "filter")?.map(parser::parse).transpose()?,
            offset: number(fields, "startIndex")?.unwrap_or(1).clamp(1, i32::MAX.into()) - 1,
            count: number(fields, "count")?.unwrap_or(MAX_PAGE).clamp(0, MAX_PAGE),
            only: paths(&fields["attributes"]),
            excluded: paths(&fields["excludedAttributes"]).unwrap_or_default(),
        })
    }

    pub(super) fn shows(&self, name: &str) -> bool {
        !known_name(name).is_some_and(|name| self.excluded.contains(&Path(name, None)))
            && self.only.as_ref().is_none_or(|only| only.iter().any(|path| path.0 == name))
    }

    fn shows_part(&self, name: &str, part: &str) -> bool {
        let covers = |paths: &BTreeSet<Path>| {
            let has =
                |name| paths.contains(&Path(name, None)) || paths.contains(&Path(name, known_name(part)));
            !paths.is_empty() && known_name(name).is_some_and(has)
        };
        !covers(&self.excluded) && self.only.as_ref().is_none_or(covers)
    }

    fn project(&self, mut resource: Value) -> Value {
        let fields = resource.as_object_mut().into_iter().flatten();
        for (name, value) in fields.filter(|(name, _)| !matches!(name.as_str(), "id" | "schemas")) {
            let trim = |item: &mut Value| {
                item.as_object_mut()
                    .into_iter()
                    .for_each(|parts| parts.retain(|part, _| self.shows_part(name, part)))
            };
            match value {
                _ if !self.shows(name) => *value = Value::Null,
                Value::Array(items) => items.iter_mut().for_each(trim),
                one => trim(one),
            }
        }
        pruned(resource)
    }

    pub(super) fn one(&self, resource: Value) -> Reply {
        Reply::ok(self.project(resource))
    }

    pub(super) fn created(&self, resource: Value) -> Reply {
        let location = resource["meta"]["location"].as_str().map(str::to_owned);
        Reply { location, ..Reply::created(self.project(resource)) }
    }

    pub(super) fn list(&self, (total, resources): Found) -> Reply {
        list_response(
            total,
            self.offset,
            resources.into_iter().map(|resource| self.project(resource)).collect(),
        )
    }
}
