//! "My groups": those that she is in, and the members of those that she owns.

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_schema::Identifier;
use matric_web::{CheckedForm, Query, Result, redirect};
use serde::Deserialize;
use serde_json::json;

use super::{Form, Notice, SignedIn, fields};
use crate::{Registry, RegistryError, Tie};

const PAGE: i64 = 100;

#[derive(Deserialize)]
pub(super) struct Paging {
    after: Option<Identifier>,
}

#[derive(Deserialize)]
pub(super) struct MemberForm {
    member: String,
    remove: Option<String>,
}

pub(super) async fn list(her: SignedIn) -> Result<HttpResponse> {
    let id = her.person.id.clone();
    let owned = her.browser.registry.call(move |registry| registry.groups_of(&id, Tie::Owner)).await?;
    let owned: Vec<_> = owned.iter().map(|group| json!({ "id": group.id, "name": group.name })).collect();
    her.form("account/groups", json!({ "owned": owned, "joined": her.person.ties.groups })).show()
}

async fn members<'a>(
    her: &'a SignedIn,
    group: &str,
    after: Option<Identifier>,
    typed: &str,
) -> Result<Form<'a>> {
    let (owner, group) = (her.person.clone(), group.to_owned());
    let found = her.browser.registry.call(move |registry| -> Result<_, RegistryError> {
        let group = registry.group(&group)?;
        registry.manager_of(&group, &owner)?;
        Ok((registry.people_in(&group, Tie::Member, after.as_ref(), PAGE)?, group))
    });
    let (people, group) = found.await?;
    let data = json!({
        "name": group.name,
        "description": group.description,
        "members": people.iter().map(|person| json!({ "id": person.id, "name": person.name().full(), "account": Registry::account_name(&person.id, person.ties.guest.as_ref()) })).collect::<Vec<_>>(),
        "more_after": people.last().filter(|_| people.len() as i64 == PAGE).map(|person| &person.id),
        "values": { "member": typed },
        "notice": Notice::take(&her.browser),
    });
    Ok(her.form("account/group", data))
}

pub(super) async fn show(
    her: SignedIn,
    group: Path<String>,
    Query(paging): Query<Paging>,
) -> Result<HttpResponse> {
    members(&her, &group, paging.after, "").await?.show()
}

pub(super) async fn change(
    her: SignedIn,
    group: Path<String>,
    CheckedForm(form): CheckedForm<MemberForm>,
) -> Result<HttpResponse> {
    let (owner, name, typed, is_removed) =
        (her.person.clone(), group.clone(), form.member.clone(), form.remove.is_some());
    let session = her.session.clone();
    let changed = her.browser.registry.call(move |registry| {
        let group = registry.group(&name)?;
        let (manager, id) = (
            registry.manager_of(&group, &owner)?.in_session(&session),
            [registry.account_named(&typed)?.ok_or(RegistryError::NoSuchPerson)?.id],
        );
        let (added, removed) = if is_removed { (&[][..], &id[..]) } else { (&id[..], &[][..]) };
        manager.change(Tie::Member, added, removed).map(|()| (group, id))
    });
    match changed.await {
        Ok((group, [id])) => {
            Notice::after_push(&her.browser, &id, "notice.saved").await.leave(&her.browser);
            Ok(redirect(format!("/account/groups/{}", group.id)))
        }
        Err(RegistryError::NoSuchPerson) => members(&her, &group, None, &form.member)
            .await?
            .refuse(&fields::one_error("member", "groups.unknown")),
        Err(other) => Err(other.into()),
    }
}
