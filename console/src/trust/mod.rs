//! Partners, federations and guests' homes, for administrators.

mod add_partner;
mod addition;
mod concerns;
mod federations;
mod form;
mod institutions;
mod partners;
mod rights;
mod rules;
mod settings;
mod sheet;
mod test_accounts;

use actix_web::web::{ServiceConfig, resource};
pub(crate) use concerns::{INSTITUTIONS, described, federation_path, partner_path, refusal};
use matric_web::{Bundle, bundle};

pub(crate) const PAGES: Bundle = bundle!(
    catalogue: "trust/en.toml",
    templates: [
        "admin/trust/add_federation",
        "admin/trust/add_institution",
        "admin/trust/add_partner",
        "admin/trust/concerns",
        "admin/trust/federation",
        "admin/trust/federation_options",
        "admin/trust/federation_status",
        "admin/trust/federations",
        "admin/trust/institutions",
        "admin/trust/partner",
        "admin/trust/partner_tabs",
        "admin/trust/partners",
        "admin/trust/preview",
        "admin/trust/remove",
        "admin/trust/replace",
        "admin/trust/rules",
        "admin/trust/settings",
        "admin/trust/sheet",
        "admin/trust/test_account",
    ],
);

pub(crate) fn routes(config: &mut ServiceConfig) {
    config
        .service(resource("/admin/partners").get(partners::list))
        .service(resource("/admin/partners/add").get(add_partner::show).post(add_partner::submit))
        .service(resource("/admin/partners/certificate.pem").get(sheet::pem))
        .service(resource("/admin/partners/certificate.cer").get(sheet::cer))
        .service(resource("/admin/partners/show").get(partners::show))
        .service(resource("/admin/partners/settings").get(settings::show).post(settings::submit))
        .service(resource("/admin/partners/sheet").get(sheet::show))
        .service(resource("/admin/partners/preview").get(sheet::preview))
        .service(
            resource("/admin/partners/test-account").get(test_accounts::show).post(test_accounts::submit),
        )
        .service(resource("/admin/partners/remove").get(partners::confirm_removal).post(partners::remove))
        .service(resource("/admin/replace").post(addition::confirm))
        .service(resource("/admin/institutions").get(institutions::list))
        .service(resource("/admin/institutions/add").get(institutions::show_add).post(institutions::add))
        .service(
            resource("/admin/institutions/remove")
                .get(institutions::confirm_removal)
                .post(institutions::remove),
        )
        .service(resource("/admin/federations").get(federations::list))
        .service(resource("/admin/federations/add").get(federations::show_add).post(federations::add))
        .service(resource("/admin/federations/settings").get(federations::show).post(federations::set))
        .service(resource("/admin/federations/refresh").post(federations::refresh))
        .service(
            resource("/admin/federations/remove").get(federations::confirm_removal).post(federations::remove),
        );
}
