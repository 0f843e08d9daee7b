//! Accounts for a vendor's trials. Each signs in to one partner, until it expires.

use actix_web::HttpResponse;
use matric_registry::pages::fields;
use matric_registry::{NewPerson, RegistryError};
use matric_schema::{TestAccount, days};
use matric_web::{CheckedForm, Problem, Result};
use serde_json::json;

use super::form::{Form, Values};
use super::rights::AtPartner;

const USUAL_DAYS: u32 = 14;
const MAX_DAYS: u32 = 90;

fn page(at: &AtPartner, form: &Form) -> Result<HttpResponse> {
    at.page("admin/trust/test_account", form.with(json!({ "max_days": MAX_DAYS })))
}

pub(super) async fn show(at: AtPartner) -> Result<HttpResponse> {
    let mut form = Form::default();
    form.set("days", USUAL_DAYS);
    page(&at, &form)
}

fn read(at: &AtPartner, form: &mut Form) -> Option<(NewPerson, String)> {
    let [given_name, surname, email] =
        ["given_name", "surname", "email"].map(|field| form.text(field).to_owned());
    let name = fields::name(&mut form.errors, &given_name, &surname);
    let email = fields::email(&mut form.errors, "email", &email);
    let (lifetime, reason) = (form.number("days", 1..=MAX_DAYS), form.required("reason"));
    let mut new = NewPerson::new(name?, email?);
    let expires_at = at.admin.desk.browser.registry.now() + days(lifetime?.into());
    new.details.test = Some(TestAccount { expires_at, partner: at.partner.entity_id().to_owned() });
    Some((new, reason?))
}

pub(super) async fn submit(at: AtPartner, CheckedForm(values): CheckedForm<Values>) -> Result<HttpResponse> {
    let mut form = Form::new(values);
    let Some((new, reason)) = read(&at, &mut form) else { return page(&at, &form) };
    match at.admin.read(move |tools| Ok(tools.rights.invite(&new, &reason))).await? {
        Ok(_) => return at.done("testers.invited"),
        Err(RegistryError::AddressTaken) => form.errors.add("email", "testers.taken"),
        Err(fault @ RegistryError::NoReason) => form.refuse("reason", fault),
        Err(other) => return Err(Problem::from(other)),
    }
    page(&at, &form)
}
