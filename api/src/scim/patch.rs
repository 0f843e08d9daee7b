//! PATCH. Attributes that Matric does not keep are passed over, since clients send all that they have.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::filter::{Filter, Operator, Path};
use super::{items, parser, text};
use crate::error::{ApiError, Result};

const MAX_OPERATIONS: usize = 200;
const LISTS: [&str; 5] = ["emails", "phoneNumbers", "entitlements", "roles", "members"];
const REQUIRED: [&str; 4] = ["userName", "name", "emails", "active"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verb {
    Add,
    Replace,
    Remove,
}

/// `name[filter].part`, or `None` if Matric does not keep it.
fn target(text: &str) -> Result<Option<(Path, Option<Filter>)>> {
    let Some((name, rest)) = text.split_once('[') else {
        return Ok(Path::parse(text).map(|path| (path, None)));
    };
    let fault = r#"the path is malformed; write it like emails[type eq "work"].value"#;
    let (filter, part) = rest.rsplit_once(']').ok_or_else(|| ApiError::bad("invalidPath", fault))?;
    Path::parse(&format!("{name}{part}")).map(|path| Ok((path, Some(parser::parse(filter)?)))).transpose()
}

/// Sets a sub-attribute, or each that `value` has.
fn merge(item: &mut Value, part: Option<&str>, value: &Value) -> Result<()> {
    let fault = || ApiError::invalid("a complex attribute takes an object, such as {\"value\": …}");
    if item.is_null() {
        *item = json!({});
    }
    let fields = item.as_object_mut().ok_or_else(fault)?;
    match part {
        Some(part) => fields.extend([(part.to_owned(), value.clone())]),
        None => fields.extend(value.as_object().ok_or_else(fault)?.clone()),
    }
    Ok(())
}

fn change_list(
    list: &mut Vec<Value>,
    verb: Verb,
    part: Option<&str>,
    filter: Option<&Filter>,
    value: &Value,
) -> Result<()> {
    let is_meant = |item: &Value| filter.is_none_or(|filter| filter.matches(item));
    match (verb, part, filter) {
        // Entra names the members to remove in the value.
        (Verb::Remove, None, None) if !value.is_null() => {
            let key = |item: &Value| item["value"].as_str().map(str::to_lowercase);
            let named: HashSet<_> = items(value).iter().map(key).collect();
            list.retain(|item| !named.contains(&key(item)));
        }
        (Verb::Remove, None | Some("value"), _) => list.retain(|item| !is_meant(item)),
        (Verb::Remove, ..) => list
            .iter_mut()
            .filter(|item| is_meant(item))
            .try_for_each(|item| merge(item, part, &Value::Null))?,
        (Verb::Add, None, None) => list.extend_from_slice(items(value)),
        (Verb::Replace, None, None) => *list = items(value).to_vec(),
        _ if list.iter().any(is_meant) => {
            list.iter_mut().filter(|item| is_meant(item)).try_for_each(|item| merge(item, part, value))?
        }
        // Entra sets phoneNumbers[type eq "mobile"].value whether or not she has one.
        (_, _, Some(Filter::Compare(Path("type", None), Operator::Equal, kind))) => {
            let mut item = json!({ "type": kind });
            merge(&mut item, part, value)?;
            list.push(item);
        }
        _ => return Err(ApiError::bad("noTarget", "no value matches the path; add one")),
    }
    Ok(())
}

fn change(resource: &mut Value, verb: Verb, path: &str, value: &Value) -> Result<()> {
    let Some((Path(name, part), filter)) = target(path)? else { return Ok(()) };
    let is_required =
        REQUIRED.contains(&name) || (name == "displayName" && resource.get("userName").is_none());
    if verb == Verb::Remove && is_required && part.is_none() && filter.is_none() {
        return Err(ApiError::bad("mutability", format!("{name} cannot be removed; replace it")));
    }
    let slot = &mut resource[name];
    if LISTS.contains(&name) {
        let mut list = if let Value::Array(list) = slot.take() { list } else { Vec::new() };
        change_list(&mut list, verb, part, filter.as_ref(), value)?;
        *slot = list.into();
        return Ok(());
    }
    let value = if verb == Verb::Remove { &Value::Null } else { value };
    if name == "name" {
        return merge(slot, part, value);
    }
    if part.is_some() || filter.is_some() {
        return Err(ApiError::bad(
            "invalidPath",
            format!("no part of {name} can be changed alone; name it whole"),
        ));
    }
    *slot = value.clone();
    Ok(())
}

/// `resource` is an object.
pub(super) fn apply(request: &Value, mut resource: Value) -> Result<Value> {
    let operations = items(&request["Operations"]);
    if !(1..=MAX_OPERATIONS).contains(&operations.len()) {
        return Err(ApiError::bad("invalidSyntax", format!("give 1 to {MAX_OPERATIONS} Operations")));
    }
    for operation in operations {
        let verb = match &*operation["op"].as_str().unwrap_or_default().to_ascii_lowercase() {
            "add" => Verb::Add,
            "replace" => Verb::Replace,
            "remove" => Verb::Remove,
            _ => return Err(ApiError::bad("invalidSyntax", "op must be add, replace or remove")),
        };
        match (text(&operation["path"], "path")?, operation.get("value")) {
            (None, _) if verb == Verb::Remove => {
                return Err(ApiError::bad("noTarget", "give the path to remove"));
            }
            (Some(path), None) if verb == Verb::Remove => change(&mut resource, verb, path, &Value::Null)?,
            (Some(path), Some(value)) => change(&mut resource, verb, path, value)?,
            (None, Some(Value::Object(fields))) => {
                fields.iter().try_for_each(|(path, value)| change(&mut resource, verb, path, value))?;
            }
            _ => return Err(ApiError::invalid("give a path and a value, or an object as the value")),
        }
    }
    Ok(resource)
}
