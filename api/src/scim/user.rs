//! A person as a SCIM user, and back.

use matric_registry::{Draft, NewPerson, Person, Tie};
use matric_schema::{Attribute, Details, EmailAddress, PersonName, Status};
use serde_json::{Value, json};

use super::{CORE, items, pruned, text, values};
use crate::call::Call;
use crate::error::{ApiError, Result};
use crate::tokens::Scope;
use crate::view::PartnerView;

/// Labels of outside identifiers, which are unique and indexed. With no user name she has her address as one.
pub(super) const USER_NAME: &str = "scim/user-name";
pub(super) const EXTERNAL_ID: &str = "scim/external-id";

fn each(field: &str, values: impl IntoIterator<Item: ToString>) -> Value {
    values.into_iter().map(|value| json!({ field: value.to_string() })).collect()
}

fn emails(address: Option<&str>) -> Value {
    json!([address.map(|address| json!({ "value": address, "type": "work", "primary": true }))])
}

fn phones(work: Option<&str>, mobile: Option<&str>) -> Value {
    let typed = |(kind, number): (&str, Option<&str>)| Some(json!({ "value": number?, "type": kind }));
    [("work", work), ("mobile", mobile)].into_iter().filter_map(typed).collect()
}

/// The attributes that can be written.
pub(super) fn writable(draft: &Draft) -> Value {
    let details = &draft.details;
    pruned(json!({
        "userName": details.outside_ids.get(USER_NAME).map_or(draft.email.as_str(), String::as_str),
        "externalId": details.outside_ids.get(EXTERNAL_ID),
        "name": { "givenName": draft.name.given, "familyName": draft.name.surname },
        "active": draft.status == Status::Active,
        "emails": emails(Some(draft.email.as_str())),
        "phoneNumbers": phones(details.phone.as_ref().map(|n| n.as_str()), details.mobile.as_ref().map(|n| n.as_str())),
        "title": details.title,
        "entitlements": each("value", &details.entitlements),
        "roles": each("value", &details.affiliations),
    }))
}

/// Made from the release alone, so that nothing else about her can get in.
fn as_released(view: &PartnerView, person: &Person) -> Result<Value> {
    let release = view.idp.standing_release(&view.partner, &person.profile())?;
    let all = |attribute: Attribute| {
        let found = release.iter().flatten().find(|released| released.standard() == Some(attribute));
        found.map_or(&[][..], |released| &released.attribute.values[..])
    };
    let one = |attribute| all(attribute).first().map(String::as_str);
    Ok(json!({
        "id": view.name_of(person),
        "userName": view.name_of(person),
        "name": { "givenName": one(Attribute::GivenName), "familyName": one(Attribute::Surname) },
        "displayName": one(Attribute::DisplayName).or(one(Attribute::CommonName)),
        "active": release.is_some(),
        "emails": emails(one(Attribute::Mail)),
        "phoneNumbers": phones(one(Attribute::Telephone), one(Attribute::Mobile)),
        "title": one(Attribute::Title),
        "entitlements": each("value", all(Attribute::Entitlement)),
        "roles": each("value", all(Attribute::Affiliation)),
        "groups": each("display", all(Attribute::IsMemberOf)),
    }))
}

fn in_full(call: &Call, person: &Person) -> Result<Value> {
    let mut user = writable(&person.draft());
    user["id"] = json!(person.id);
    user["displayName"] = person.name().full().into();
    user["meta"] =
        json!({ "created": person.created_at.to_string(), "lastModified": person.updated_at.to_string() });
    if call.grant.allows(Scope::ReadGroups) && !person.ties.groups.is_empty() {
        let groups = call.registry.groups_of(&person.id, Tie::Member)?;
        user["groups"] =
            groups.iter().map(|group| json!({ "value": group.id, "display": group.name })).collect();
    }
    Ok(user)
}

/// For someone whom the token sees.
pub(super) fn describe(call: &Call, person: &Person) -> Result<Value> {
    let mut user =
        call.view.as_ref().map_or_else(|| in_full(call, person), |view| as_released(view, person))?;
    user["schemas"] = json!([format!("{CORE}User")]);
    user["meta"]["resourceType"] = "User".into();
    user["meta"]["location"] = call.location("Users", user["id"].as_str().unwrap_or_default()).into();
    Ok(pruned(user))
}

/// Entra sends `"False"`.
fn truth(value: &Value) -> Option<bool> {
    value.as_bool().or_else(|| value.as_str()?.to_ascii_lowercase().parse().ok())
}

/// `None` if the resource does not say.
pub(super) fn status(user: &Value) -> Result<Option<Status>> {
    match truth(&user["active"]) {
        Some(is_active) => Ok(Some(if is_active { Status::Active } else { Status::Disabled })),
        None if user["active"].is_null() => Ok(None),
        None => Err(ApiError::invalid("active must be true or false")),
    }
}

/// The primary one, or else the first, or else her user name.
fn address(user: &Value, user_name: &str) -> Result<EmailAddress> {
    let primary = items(&user["emails"]).iter().rposition(|item| truth(&item["primary"]) == Some(true));
    let chosen = values(user, "emails")?.get(primary.unwrap_or(0)).copied().unwrap_or(user_name);
    chosen.parse().map_err(|fault| ApiError::invalid(format!("emails: {fault}")))
}

/// What a resource says of her. `details` keeps what SCIM does not show.
pub(super) fn read(user: &Value, mut details: Details) -> Result<NewPerson> {
    let user_name =
        text(&user["userName"], "userName")?.ok_or_else(|| ApiError::invalid("give a userName"))?;
    let part = |name: &str| text(&user["name"][name], name).map(Option::unwrap_or_default);
    let name = PersonName::new(part("givenName")?, part("familyName")?)
        .map_err(|fault| ApiError::invalid(format!("name: {fault}")))?;
    let email = address(user, user_name)?;
    let own_name = Some(user_name.to_lowercase()).filter(|name| *name != email.key());
    for (label, value) in
        [(USER_NAME, own_name.as_deref()), (EXTERNAL_ID, text(&user["externalId"], "externalId")?)]
    {
        details.outside_ids.remove(label);
        details.outside_ids.extend(value.map(|value| (label.to_owned(), value.to_owned())));
    }
    (details.phone, details.mobile) = (None, None);
    for (item, number) in items(&user["phoneNumbers"]).iter().zip(values(user, "phoneNumbers")?) {
        let slot = match &*item["type"].as_str().unwrap_or("work").to_ascii_lowercase() {
            "work" => &mut details.phone,
            "mobile" => &mut details.mobile,
            _ => continue,
        };
        let number = number.strip_prefix("tel:").unwrap_or(number).parse();
        *slot = Some(number.map_err(|fault| ApiError::invalid(format!("phoneNumbers: {fault}")))?);
    }
    details.title = text(&user["title"], "title")?.map(str::to_owned);
    details.entitlements = values(user, "entitlements")?.into_iter().map(str::to_owned).collect();
    let role = |name: &str| name.parse().map_err(|fault| ApiError::invalid(format!("roles: {fault}")));
    details.affiliations = values(user, "roles")?.into_iter().map(role).collect::<Result<_>>()?;
    let mut person = NewPerson::new(name, email);
    person.details = details;
    Ok(person)
}
