//! Her own pages: registering, changing what she typed, and detaching from a contact.

use actix_web::HttpResponse;
use matric_web::{CheckedForm, FieldErrors, Problem, Result, Visit};
use serde::Deserialize;
use serde_json::{Value, json};

use super::attachment::{self, By};
use super::tree::Tree;
use super::{Details, confirmation, contact, matching};
use crate::error::refusal;
use crate::{Gateway, Identity, admission, error, flash};

pub(super) const PATH: &str = "/saml/profile";
pub(crate) const REGISTER_PATH: &str = "/saml/register";
/// The purpose under which her arrival waits.
pub(crate) const REGISTRATION: &str = "registration";

#[derive(Deserialize)]
pub(super) struct Chosen {
    contact: String,
}

fn too_late() -> Problem {
    refusal("gateway.used", "no sign-in of this browser waits for registration")
}

/// The fields to ask for, and the name of her portal.
async fn to_register(visit: &Visit, gateway: &Gateway) -> Result<(Vec<&'static str>, String)> {
    let arrival = gateway.waiting(visit, REGISTRATION).await?.ok_or_else(too_late)?;
    let verdict = gateway.call(move |gateway| {
        gateway.read(|connection| {
            let tree = Tree::load(connection)?;
            matching::judge_arrival(connection, &tree, &arrival)
        })
    });
    let verdict = verdict.await?;
    Ok((verdict.known().lacking(), verdict.portal.name))
}

fn registration_page(visit: &Visit, data: &Value) -> Result<HttpResponse> {
    // The page that she was going to may lead on to another site.
    visit.allow_foreign_forms();
    visit.page("gateway/roster/register", data)
}

pub(super) async fn ask(visit: Visit, gateway: Gateway) -> Result<HttpResponse> {
    let (asked, portal) = to_register(&visit, &gateway).await?;
    registration_page(&visit, &json!({ "asked": asked, "portal": portal }))
}

pub(super) async fn register(
    visit: Visit,
    gateway: Gateway,
    form: CheckedForm<Details>,
) -> Result<HttpResponse> {
    let (asked, portal) = to_register(&visit, &gateway).await?;
    match form.checked(&asked) {
        Ok(typed) => {
            let arrival = gateway.finish(&visit, REGISTRATION).await?.ok_or_else(too_late)?;
            admission::admit_with(&gateway, &visit, arrival, Some(typed)).await
        }
        Err(errors) => registration_page(
            &visit,
            &json!({ "asked": asked, "portal": portal, "values": form.0, "errors": errors }),
        ),
    }
}

/// What she cannot change here. It is everything, unless her portal asks for details.
fn fixed(tree: &Tree, who: &Identity) -> error::Result<Option<Details>> {
    let settings = &tree.require(who.portal())?.settings;
    let claims = settings.attributes.read(&who.attributes, None, who.idp());
    Ok(settings.registration.then(|| Details::vouched(&claims, who.contact())))
}

async fn page(
    visit: &Visit,
    gateway: &Gateway,
    who: Identity,
    values: Details,
    errors: FieldErrors,
) -> Result<HttpResponse> {
    let flash = flash::take(visit);
    let describe = move |gateway: &Gateway| {
        gateway.read(|connection| {
            let (tree, id) = (Tree::load(connection)?, &who.account().id);
            let named = |contacts: Vec<crate::Contact>| -> Vec<Value> {
                let name = |slug: &str| tree.get(slug).map(|portal| portal.name.clone());
                contacts
                    .iter()
                    .map(|contact| json!({ "portal": name(&contact.portal), "contact": contact }))
                    .collect()
            };
            Ok(json!({
                "account": Details::of(who.account()),
                "is_verified": who.account().is_email_verified(),
                "can_confirm": gateway.can_confirm(who.account()),
                "asked": fixed(&tree, &who)?.map(|fixed| fixed.lacking()),
                "attached": named(contact::of_account(connection, id)?),
                "detached": named(attachment::detached(connection, id, By::Herself)?),
                "values": values,
                "errors": errors,
                "flash": flash,
            }))
        })
    };
    visit.page("gateway/roster/profile", &gateway.call(describe).await?)
}

pub(super) async fn show(visit: Visit, gateway: Gateway, who: Identity) -> Result<HttpResponse> {
    let values = Details::of(who.account());
    page(&visit, &gateway, who, values, FieldErrors::default()).await
}

pub(super) async fn change(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    form: CheckedForm<Details>,
) -> Result<HttpResponse> {
    let tree = gateway.call(|gateway| gateway.read(Tree::load)).await?;
    let fixed = fixed(&tree, &who)?
        .ok_or_else(|| Problem::forbidden().because("her portal does not ask for details"))?;
    match form.checked(&fixed.lacking()) {
        Ok(typed) => {
            let before = who.account().email.clone();
            let save = move |gateway: &Gateway| {
                gateway.write(|connection| typed.save(connection, who.account(), fixed))
            };
            let account = gateway.call(save).await?;
            if account.email != before && gateway.can_confirm(&account) {
                return confirmation::start(&gateway, &visit, account, PATH).await;
            }
            Ok(flash::done(&visit, "gateway.profile.saved", PATH))
        }
        Err(errors) => page(&visit, &gateway, who, form.0, errors).await,
    }
}

pub(super) async fn detach(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    form: CheckedForm<Chosen>,
) -> Result<HttpResponse> {
    let detach = move |gateway: &Gateway| {
        gateway
            .write(|connection| attachment::detach(connection, &who.account().id, &form.contact, By::Herself))
    };
    let was_hers = gateway.call(detach).await?;
    was_hers.then(|| flash::done(&visit, "gateway.profile.detached", PATH)).ok_or_else(Problem::not_found)
}

pub(super) async fn attach(
    visit: Visit,
    gateway: Gateway,
    who: Identity,
    form: CheckedForm<Chosen>,
) -> Result<HttpResponse> {
    let undo = move |gateway: &Gateway| {
        let id = &who.account().id;
        gateway.write(|connection| attachment::undo_detachment(connection, id, &form.contact, By::Herself))
    };
    let was_hers = gateway.call(undo).await?;
    was_hers.then(|| flash::done(&visit, "gateway.profile.attached", PATH)).ok_or_else(Problem::not_found)
}
