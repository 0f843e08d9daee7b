//! Federations: how each is doing, and adding, changing, refreshing and removing one.

use actix_web::HttpResponse;
use matric_idp::{Concern, Federation, Replace};
use matric_schema::Timestamp;
use matric_trust::{Source, Status};
use matric_web::{CheckedForm, Result, Upload};
use serde_json::{Value, json};

use super::addition::Addition;
use super::concerns::{described, encoded, federation_path, short};
use super::form::{Form, Values};
use super::rights::{Admin, unknown};
use super::rules;

const LIST: &str = "/admin/federations";

fn summary(admin: &Admin, (federation, status): &(Federation, Status)) -> Value {
    let Federation { name, source, .. } = federation;
    json!({
        "name": name,
        "query": encoded(name),
        "location": source.location,
        "mdq": source.mdq,
        "fingerprint": source.certificate.fingerprint(),
        "partners": status.kept,
        "skipped": status.skipped.len(),
        "valid_until": status.valid_until.map(Timestamp::to_minute),
        "refreshed_at": status.refreshed_at.map(Timestamp::to_minute),
        "warnings": federation.warnings().iter().map(short).collect::<Vec<_>>(),
        "concerns": described(Concern::of_federation(federation, status, admin.desk.browser.registry.now())),
    })
}

async fn all(admin: &Admin) -> Result<Vec<(Federation, Status)>> {
    admin.read(|tools| tools.idp.federations().list()).await
}

/// The one that the query names.
async fn named(admin: &Admin) -> Result<(Federation, Status)> {
    let found =
        all(admin).await?.into_iter().find(|(federation, _)| federation.name == admin.query.text("name"));
    found.ok_or_else(|| unknown("federations.unknown", LIST, "no federation has that name"))
}

async fn list_page(admin: &Admin, failure: Option<String>) -> Result<HttpResponse> {
    let federations: Vec<_> = all(admin).await?.iter().map(|one| summary(admin, one)).collect();
    let unusable: Vec<_> =
        admin.read(|tools| tools.idp.federations().unusable()).await?.iter().map(short).collect();
    let data = json!({ "federations": federations, "unusable": unusable, "failure": failure });
    admin.desk.page("admin/trust/federations", data)
}

pub(super) async fn list(admin: Admin) -> Result<HttpResponse> {
    list_page(&admin, None).await
}

/// A limit that is left blank stays as it is.
fn read_limits(form: &mut Form, source: &mut Source) {
    source.allow_sha1 = form.has("allow_sha1");
    for (field, limit) in [
        ("max_validity_days", &mut source.max_validity_days),
        ("refresh_minutes", &mut source.refresh_minutes),
    ] {
        if form.has(field) {
            *limit = form.number(field, 1..=u32::MAX).unwrap_or(*limit);
        }
    }
}

fn add_page(admin: &Admin, form: &Form) -> Result<HttpResponse> {
    admin.desk.page("admin/trust/add_federation", form.with(json!({})))
}

pub(super) async fn show_add(admin: Admin) -> Result<HttpResponse> {
    add_page(&admin, &Form::default())
}

fn read_source(form: &mut Form, file: Option<&[u8]>) -> Option<Source> {
    let (url, certificate) = (form.url("url"), form.certificate(file));
    if file.is_none() && !form.has("certificate") {
        form.errors.add("file", "trust.missing.certificate");
    }
    let mut source = form.accept("url", Source::new(&url?, certificate?))?;
    source.mdq = form.has("mdq");
    read_limits(form, &mut source);
    form.errors.is_empty().then_some(source)
}

pub(super) async fn add(admin: Admin, upload: Upload<Values>) -> Result<HttpResponse> {
    let mut form = Form::new(upload.fields.clone());
    let Some(source) = read_source(&mut form, upload.file("file")) else { return add_page(&admin, &form) };
    let name = form.optional("short_name");
    let drafted = admin.attempt(|tools| tools.idp.federations().draft(name, source)).await?;
    let Some((Federation { name, source, .. }, _)) = form.accept("short_name", drafted) else {
        return add_page(&admin, &form);
    };
    let outcome = Addition::Federation { name, source }.submit(&admin, Replace::Never).await?;
    form.accept("url", outcome).map_or_else(|| add_page(&admin, &form), Ok)
}

fn page(admin: &Admin, known: &(Federation, Status), form: &Form) -> Result<HttpResponse> {
    let data = json!({ "federation": summary(admin, known), "rules": rules::choices() });
    admin.desk.page("admin/trust/federation", form.with(data))
}

pub(super) async fn show(admin: Admin) -> Result<HttpResponse> {
    let (known, mut form) = (named(&admin).await?, Form::default());
    let Federation { source, rules, .. } = &known.0;
    rules::fill(&mut form, rules, |signal| rules.federation_honours(signal));
    form.tick("allow_sha1", source.allow_sha1);
    form.set("max_validity_days", source.max_validity_days);
    form.set("refresh_minutes", source.refresh_minutes);
    page(&admin, &known, &form)
}

pub(super) async fn set(admin: Admin, upload: Upload<Values>) -> Result<HttpResponse> {
    let (known, mut form) = (named(&admin).await?, Form::new(upload.fields.clone()));
    let (old, mut new) = (&known.0, known.0.clone());
    rules::read(&form, &mut new.rules, |signal| old.rules.federation_honours(signal));
    read_limits(&mut form, &mut new.source);
    new.source.certificate = form.certificate(upload.file("file")).unwrap_or(new.source.certificate);
    // A changed source is tried first, and the likeliest of the changes takes the blame.
    let blamed = if new.source.certificate != old.source.certificate {
        "certificate"
    } else if new.source.allow_sha1 != old.source.allow_sha1 {
        "allow_sha1"
    } else if new.source.max_validity_days != old.source.max_validity_days {
        "max_validity_days"
    } else {
        "refresh_minutes"
    };
    if form.errors.is_empty() {
        let saved =
            admin.change(move |tools| tools.idp.federations().set(tools.rights.actor(), &new)).await?;
        if form.accept(blamed, saved).is_some() {
            return admin.desk.done("trust.saved", &federation_path(&old.name));
        }
    }
    page(&admin, &known, &form)
}

pub(super) async fn refresh(admin: Admin, _: CheckedForm<Values>) -> Result<HttpResponse> {
    let name = named(&admin).await?.0.name;
    match admin.change(move |tools| tools.idp.federations().refresh(tools.rights.actor(), &name)).await? {
        Ok(_) => admin.desk.done("federations.refreshed", LIST),
        Err(cause) => list_page(&admin, Some(short(cause))).await,
    }
}

pub(super) async fn confirm_removal(admin: Admin) -> Result<HttpResponse> {
    let name = named(&admin).await?.0.name;
    let data = json!({ "area": "federations", "texts": "federations.remove", "back": federation_path(&name), "subject": name });
    admin.desk.page("admin/trust/remove", data)
}

pub(super) async fn remove(admin: Admin, _: CheckedForm<Values>) -> Result<HttpResponse> {
    let name = named(&admin).await?.0.name;
    let removed =
        admin.change(move |tools| tools.idp.federations().remove(tools.rights.actor(), &name)).await?;
    removed.map_err(|cause| unknown("federations.unknown", LIST, cause))?;
    admin.desk.done("federations.remove.done", LIST)
}
