//! What a partner's engineer needs to know, and what the partner would be told about someone.

use actix_web::HttpResponse;
use actix_web::http::header::ContentDisposition;
use matric_idp::partners::Signing;
use matric_idp::{Partner, Reason, Released};
use matric_registry::RegistryError;
use matric_saml::{Certificate, Signed};
use matric_schema::Login;
use matric_web::Result;
use serde_json::{Value, json};

use super::concerns::short;
use super::rights::{Admin, AtPartner};

fn protection(partner: &Partner) -> Option<Value> {
    let protection = partner.protection().ok()?;
    let signed = match protection.signed {
        Signed::Response => Signing::Response,
        Signed::Assertion => Signing::Assertion,
        Signed::Both => Signing::Both,
    };
    Some(
        json!({ "signed": signed, "cipher": protection.encryption.map(|encryption| encryption.cipher_name()) }),
    )
}

fn row(released: &Released) -> Value {
    let (rule, name) = match &released.reason {
        Reason::Default => ("default", ""),
        Reason::Federation(name) => ("federation", name.as_str()),
        Reason::Signal(signal) => ("signal", signal.name()),
        Reason::Constant => ("constant", ""),
        Reason::Merge => ("merge", ""),
        _ => ("partner", ""),
    };
    let sent = &released.attribute;
    json!({
        "label": released.label(),
        "sent_as": sent.name,
        "format": sent.name_format.as_deref().and_then(|uri| uri.rsplit(':').next()),
        "values": sent.values,
        "rule": { "key": format!("preview.rule.{rule}"), "arguments": { "name": name } },
    })
}

pub(super) async fn show(at: AtPartner) -> Result<HttpResponse> {
    let (idp, partner) = (&at.admin.idp, &at.partner);
    let ecdsa = idp.ecdsa_certificate_for(partner);
    let (is_ecdsa, certificate) = (ecdsa.is_some(), ecdsa.unwrap_or_else(|| idp.certificate()));
    let data = json!({
        "issuer": idp.entity_id(),
        "addresses": idp.addresses(partner),
        "name_id_format": partner.name_id_format().uri(),
        "name_id_attribute": partner.settings.name_id_attribute,
        "protection": protection(partner),
        "attributes": partner.attribute_sheet().iter().map(row).collect::<Vec<_>>(),
        "is_ecdsa": is_ecdsa,
        "fingerprint": certificate.fingerprint(),
        "pem": certificate.to_pem(),
    });
    at.page("admin/trust/sheet", data)
}

fn download(name: &str, kind: &str, content: Vec<u8>) -> HttpResponse {
    HttpResponse::Ok().content_type(kind).insert_header(ContentDisposition::attachment(name)).body(content)
}

/// The one for the responses of the partner that the query names, or else the RSA key's.
async fn certificate(Admin { idp, query, .. }: &Admin) -> Certificate {
    let partner = if query.has("id") { idp.partner(query.text("id")).await.ok() } else { None };
    partner.and_then(|partner| idp.ecdsa_certificate_for(&partner)).unwrap_or_else(|| idp.certificate())
}

pub(super) async fn pem(admin: Admin) -> HttpResponse {
    download("signing.pem", "application/x-pem-file", certificate(&admin).await.to_pem().into())
}

pub(super) async fn cer(admin: Admin) -> HttpResponse {
    download("signing.cer", "application/pkix-cert", certificate(&admin).await.to_der().into())
}

pub(super) async fn preview(at: AtPartner) -> Result<HttpResponse> {
    let AtPartner { admin, partner } = &at;
    let (mut form, mut data) = (admin.query.clone(), json!({}));
    if let Some(typed) = form.optional::<String>("person") {
        let find = move |registry: &matric_registry::Registry| -> Result<_, RegistryError> {
            typed.parse::<Login>().map_or(Ok(None), |login| registry.find(&login))
        };
        match admin.desk.browser.registry.call(find).await? {
            None => form.errors.add("person", "preview.nobody"),
            Some(person) => {
                data["whom"] = person.name().full().into();
                match admin.idp.preview(partner, &person.profile()) {
                    Err(cause) => data["barred"] = short(cause).into(),
                    Ok(release) => {
                        data["release"] = json!({
                            "name_id": release.name_id.value,
                            "name_id_format": partner.name_id_format(),
                            "needs_consent": release.needs_consent,
                            "attributes": release.attributes.iter().map(row).collect::<Vec<_>>(),
                        });
                    }
                }
            }
        }
    }
    at.page("admin/trust/preview", form.with(data))
}
