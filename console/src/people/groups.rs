//! Listing, adding, editing and removing groups.

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_registry::{Group, Registry, RegistryError, Tie};
use matric_web::{CheckedForm, FieldErrors, Result};
use serde_json::{Value, json};

use super::typed::{Refusal, Typed};
use crate::desk::Desk;

const LIST: &str = "/admin/groups";

pub(super) fn path(group: &Group) -> String {
    format!("{LIST}/{}", group.id)
}

pub(super) async fn load(desk: &Desk, id: Path<String>) -> Result<Group> {
    let id = id.into_inner();
    Ok(desk.browser.registry.call(move |registry| registry.group(&id)).await?)
}

/// This blocks.
pub(super) fn summary(registry: &Registry, group: &Group) -> Result<Value> {
    Ok(json!({
        "id": group.id,
        "name": group.name,
        "description": group.description,
        "require_mfa": group.requires_mfa(),
        "members": registry.count_in(group, Tie::Member)?,
        "owners": registry.count_in(group, Tie::Owner)?,
    }))
}

fn refusal(error: RegistryError) -> Refusal {
    let field = if error.to_string().contains("description") { "description" } else { "name" };
    Refusal::at(field)(error)
}

async fn list_page(desk: &Desk, values: Typed, errors: FieldErrors) -> Result<HttpResponse> {
    let groups = desk.browser.registry.call(|registry| {
        registry.groups()?.iter().map(|group| summary(registry, group)).collect::<Result<Value>>()
    });
    desk.page("admin/people/groups", json!({ "groups": groups.await?, "values": values, "errors": errors }))
}

async fn edit_page(
    desk: &Desk,
    group: Group,
    typed: Option<Typed>,
    errors: FieldErrors,
) -> Result<HttpResponse> {
    let group = desk.browser.registry.call(move |registry| summary(registry, &group)).await?;
    let values = typed.map_or_else(|| group.clone(), |typed| json!(typed));
    desk.page("admin/people/group_edit", json!({ "group": group, "values": values, "errors": errors }))
}

async fn done(desk: &Desk, key: &str, path: &str) -> Result<HttpResponse> {
    desk.done_if_pushed(desk.browser.registry.wait_until_all_pushed().await, key, path)
}

pub(super) async fn list(desk: Desk) -> Result<HttpResponse> {
    list_page(&desk, Typed::default(), FieldErrors::default()).await
}

pub(super) async fn add(desk: Desk, CheckedForm(form): CheckedForm<Typed>) -> Result<HttpResponse> {
    let (administrator, sent) = (desk.administrator()?, form.clone());
    let added = desk
        .browser
        .registry
        .call(move |_| administrator.add_group(sent.text("name"), sent.text("description")));
    match added.await {
        Ok(group) => desk.done("desk.groups.added", &path(&group)),
        Err(error) => list_page(&desk, form, refusal(error).into_fields()?).await,
    }
}

pub(super) async fn show(desk: Desk, id: Path<String>) -> Result<HttpResponse> {
    desk.administrator()?;
    edit_page(&desk, load(&desk, id).await?, None, FieldErrors::default()).await
}

pub(super) async fn edit(
    desk: Desk,
    id: Path<String>,
    CheckedForm(form): CheckedForm<Typed>,
) -> Result<HttpResponse> {
    let (administrator, group) = (desk.administrator()?, load(&desk, id).await?);
    let (before, sent) = (group.clone(), form.clone());
    let edited = desk.browser.registry.call(move |_| {
        let group = administrator.edit_group(&before, sent.text("name"), sent.text("description"))?;
        administrator.require_mfa(&group, !sent.text("require_mfa").is_empty())
    });
    match edited.await {
        Ok(group) => done(&desk, "desk.groups.saved", &path(&group)).await,
        Err(error) => edit_page(&desk, group, Some(form), refusal(error).into_fields()?).await,
    }
}

pub(super) async fn remove(
    desk: Desk,
    id: Path<String>,
    CheckedForm(form): CheckedForm<Typed>,
) -> Result<HttpResponse> {
    let (administrator, group) = (desk.administrator()?, load(&desk, id).await?);
    let mut errors = FieldErrors::default();
    form.require(&mut errors, "confirm");
    if !errors.is_empty() {
        return edit_page(&desk, group, None, errors).await;
    }
    desk.browser.registry.call(move |_| administrator.remove_group(&group)).await?;
    done(&desk, "desk.groups.removed", LIST).await
}
