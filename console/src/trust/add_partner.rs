//! Adding a partner: by the URL of its metadata, by the metadata, or by its details.

use actix_web::HttpResponse;
use matric_idp::Replace;
use matric_idp::partners::Description;
use matric_web::{Result, Upload};
use serde_json::json;

use super::addition::{Addition, Metadata};
use super::form::{Form, Values};
use super::rights::Admin;

const WAYS: [&str; 3] = ["url", "metadata", "details"];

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

pub(super) async fn submit(admin: Admin, upload: Upload<Values>) -> Result<HttpResponse> {
    let (mut form, file) = (Form::new(upload.fields.clone()), upload.file("file"));
    let given = match way(&admin) {
        "details" => from_details(&mut form, file).map(|metadata| ("entity_id", Metadata::given(&metadata))),
        way => Metadata::from_form(&admin, &mut form, way, file).await?,
    };
    let Some((field, metadata)) = given.filter(|_| form.errors.is_empty()) else {
        return page(&admin, &form);
    };
    let outcome = Addition::Partner(metadata).submit(&admin, Replace::Never).await?;
    form.accept(field, outcome).map_or_else(|| page(&admin, &form), Ok)
}
