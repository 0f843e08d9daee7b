//! Adding a partner: by the URL of its metadata, by the metadata, or by its details.

use actix_web::HttpResponse;
use matric_idp::partners::{self, Description};
use matric_web::{Result, Upload};
use serde_json::json;

use super::concerns::partner_path;
use super::form::{Form, Values};
use super::rights::Admin;

const WAYS: [&str; 3] = ["url", "metadata", "details"];

enum Given {
    Url(String),
    Metadata(Vec<u8>),
}

fn way(admin: &Admin) -> &'static str {
    WAYS.into_iter().find(|way| *way == admin.query.text("by")).unwrap_or(WAYS[0])
}

fn page(admin: &Admin, form: &Form) -> Result<HttpResponse> {
    admin.desk.page("admin/trust/add_partner", form.with(json!({ "ways": WAYS, "way": way(admin) })))
}

pub(super) async fn show(admin: Admin) -> Result<HttpResponse> {
    page(&admin, &Form::default())
}

fn from_details(form: &mut Form, file: Option<&[u8]>) -> Option<Vec<u8>> {
    let (entity_id, endpoint) = (form.required("entity_id"), form.required("endpoint"));
    let logout_url = form.optional::<String>("logout_url");
    for (field, url) in [("endpoint", &endpoint), ("logout_url", &logout_url)] {
        form.accept(field, url.as_deref().map_or(Ok(()), Description::check_endpoint));
    }
    let (name, certificate) = (form.text("display_name").to_owned(), form.certificate(file));
    let description =
        Description { entity_id: entity_id?, name, endpoint: endpoint?, logout_url, certificate };
    form.accept("endpoint", description.into_metadata())
}

/// What was given, and the field that is to blame if it is refused.
fn read(way: &str, form: &mut Form, file: Option<&[u8]>) -> Option<(&'static str, Given)> {
    match way {
        "metadata" => {
            let given = form.file_or_pasted(file, "metadata");
            if given.is_none() {
                form.errors.add("file", "trust.missing.metadata");
            }
            given.map(|(field, metadata)| (field, Given::Metadata(metadata)))
        }
        "details" => Some(("entity_id", Given::Metadata(from_details(form, file)?))),
        _ => Some(("url", Given::Url(form.url("url")?))),
    }
}

pub(super) async fn submit(admin: Admin, upload: Upload<Values>) -> Result<HttpResponse> {
    let mut form = Form::new(upload.fields.clone());
    let given = read(way(&admin), &mut form, upload.file("file"));
    let Some((field, given)) = given.filter(|_| form.errors.is_empty()) else { return page(&admin, &form) };
    let added = admin.change(move |tools| {
        let (metadata, url) = match given {
            Given::Url(url) => (partners::read_source(&url)?, Some(url)),
            Given::Metadata(metadata) => (metadata, None),
        };
        partners::add(&tools.registry, tools.rights.actor(), &metadata, url.as_deref(), |_| ())
    });
    let Some((partner, is_new)) = form.accept(field, added.await?) else { return page(&admin, &form) };
    admin
        .desk
        .done(if is_new { "partners.added" } else { "partners.replaced" }, &partner_path(partner.entity_id()))
}
