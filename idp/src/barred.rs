//! The page for someone whom a partner does not admit. It says whom to ask.

use actix_web::http::StatusCode;
use matric_registry::{Registry, RegistryError, Tie};
use matric_schema::{Assurance, Profile, Status};
use matric_web::Problem;

use crate::answer::Exchange;
use crate::pages::paths;
use crate::partners::Bar;

const MAX_OWNERS: i64 = 3;

fn owners(registry: &Registry, group: &str) -> Result<Vec<String>, RegistryError> {
    let owners = registry.people_in(&registry.group(group)?, Tie::Owner, None, MAX_OWNERS)?;
    let active = owners.iter().filter(|owner| owner.status == Status::Active);
    Ok(active.map(|owner| format!("{} ({})", owner.name().full(), owner.email)).collect())
}

impl Exchange<'_> {
    pub(crate) async fn barred(&self, bar: &Bar, profile: &Profile) -> Problem {
        let page = |key| Problem::new(StatusCode::FORBIDDEN, key);
        let problem = match bar {
            Bar::Assurance(Assurance::Medium) if profile.ties.guest.is_some() => page("barred.sponsor"),
            Bar::Assurance(_) => page("barred.assurance"),
            Bar::Group(group) => {
                let name = group.clone();
                let owners = self
                    .browser
                    .registry
                    .call(move |registry| owners(registry, &name))
                    .await
                    .unwrap_or_default();
                page(if owners.is_empty() { "barred.group" } else { "barred.owned_group" })
                    .with("group", group)
                    .with("owners", owners.join(", "))
            }
            Bar::TestAccount => page("barred.test"),
            Bar::Guest => page("barred.guest"),
        };
        let problem = match bar {
            Bar::Assurance(_) | Bar::Group(_) if profile.ties.guest.is_some() => {
                problem.link(self.resume_path(), "barred.try_again")
            }
            _ => problem.link(paths::LOGOUT, "common.sign_out"),
        };
        problem
            .with("partner", self.partner.entity.display_name(self.browser.language()))
            .with("account", Registry::account_name(&profile.id, profile.ties.guest.as_ref()))
            .because(format_args!("{:?}: {bar}", self.partner.entity_id()))
    }
}
