//! Accounts, with their roles and contacts.

use actix_web::HttpResponse;
use actix_web::web::Path;
use matric_web::{CheckedForm, Problem, Query, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use super::form::{Form, Values};
use super::rights::{Admin, Part};
use crate::rights::{ADMINISTRATOR, Right};
use crate::roster::attachment::{self, By};
use crate::roster::contact;
use crate::{Account, Gateway, account};

const MAX_SHOWN: i64 = 100;

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Action {
    Detach,
    Attach,
}

#[derive(Deserialize)]
pub(super) struct ContactChange {
    contact: String,
    action: Action,
}

fn path(account: &Account) -> String {
    format!("/saml/admin/accounts/{}", account.id)
}

fn described(account: &Account) -> Value {
    json!({
        "path": path(account),
        "name": Some(account.full_name()).filter(|name| !name.is_empty()).unwrap_or_else(|| account.identifier.clone()),
        "identifier": account.identifier,
        "idp": account.idp,
        "email": account.email,
        "is_unverified": account.email.is_some() && !account.is_email_verified(),
        "roles": account.roles().collect::<Vec<_>>(),
        "last_at": account.last_at.to_minute(),
    })
}

async fn find(admin: &Admin, id: Path<String>) -> Result<Account> {
    let found = admin.gateway.call(move |gateway| gateway.read(|connection| account::by_id(connection, &id)));
    found.await?.ok_or_else(Problem::not_found)
}

pub(super) async fn list(admin: Admin, part: Query<Part>) -> Result<HttpResponse> {
    let text = Some(part.q.clone()).filter(|text| !text.trim().is_empty());
    let accounts = admin.gateway.call(move |gateway| gateway.accounts(text.as_deref(), MAX_SHOWN)).await?;
    let accounts: Vec<_> = accounts.iter().map(described).collect();
    admin.page("accounts", json!({ "accounts": accounts, "limit": MAX_SHOWN, "values": { "q": part.q } }))
}

async fn page(admin: &Admin, account: Account, form: Form) -> Result<HttpResponse> {
    let describe = move |gateway: &Gateway| {
        gateway.read(|connection| {
            Ok(json!({
                "account": described(&account),
                "attached": contact::of_account(connection, &account.id)?,
                "detached": attachment::detached(connection, &account.id, By::Administrator)?,
                "opted_out": Gateway::is_opted_out(connection, &account.id)?,
                "values": form.values,
                "errors": form.errors,
            }))
        })
    };
    admin.page("account", admin.gateway.call(describe).await?)
}

pub(super) async fn show(admin: Admin, id: Path<String>) -> Result<HttpResponse> {
    page(&admin, find(&admin, id).await?, Form::default()).await
}

/// Grants `role`, or revokes `revoke`.
pub(super) async fn set_role(
    admin: Admin,
    id: Path<String>,
    values: CheckedForm<Values>,
) -> Result<HttpResponse> {
    let (account, mut form) = (find(&admin, id).await?, Form { values: values.0, ..Form::default() });
    let (id, revoked) = (account.id.clone(), form.get("revoke"));
    if id == admin.who.account().id && revoked.as_deref() == Some(ADMINISTRATOR) {
        form.fault("role", "own_role");
        return page(&admin, account, form).await;
    }
    let (is_granted, role) = (revoked.is_none(), revoked.or(form.get("role")).unwrap_or_default());
    let actor = admin.actor();
    let outcome =
        admin.gateway.call(move |gateway| gateway.set_role_as(&actor, &id, &role, is_granted)).await;
    match form.attempt("role", outcome)? {
        Some(_) => admin.done(if is_granted { "granted" } else { "revoked" }, &path(&account)),
        None => page(&admin, account, form).await,
    }
}

pub(super) async fn set_contact(
    admin: Admin,
    id: Path<String>,
    form: CheckedForm<ContactChange>,
) -> Result<HttpResponse> {
    let account = find(&admin, id).await?;
    let (back, actor) = (path(&account), admin.actor());
    let change = move |gateway: &Gateway| {
        let (id, contact, by) = (&account.id, &form.contact, By::Administrator);
        gateway.write_as(&actor, Right::Administration, |connection| {
            Ok(match form.action {
                Action::Detach => attachment::detach(connection, id, contact, by)?.then_some("detached"),
                Action::Attach => {
                    attachment::undo_detachment(connection, id, contact, by)?.then_some("attached")
                }
            })
        })
    };
    admin.done(admin.gateway.call(change).await?.ok_or_else(Problem::not_found)?, &back)
}
