//! Which institution she is from: the one that a link names, or her choice.

use std::sync::Arc;

use actix_web::HttpResponse;
use matric_registry::pages::{Browser, Next, SignedIn, with_next};
use matric_schema::{days, fold};
use matric_web::{Query, Result, redirect};
use serde::Deserialize;
use serde_json::{Value, json};
use url::form_urlencoded::Serializer;

use crate::answer::Exchange;
use crate::guests::Demands;
use crate::pages::paths;
use crate::pending::Pending;
use crate::{Home, Idp};

const COOKIE: &str = "home";
const MAX_SHOWN: usize = 50;
/// So few are listed on the sign-in page itself, and need no search.
const FEW: usize = 5;

#[derive(Deserialize)]
pub(crate) struct Choice {
    pub(crate) idp: Option<String>,
    /// What she typed to find hers.
    q: Option<String>,
}

fn link(home: &Home, browser: &Browser, next: &Next) -> Value {
    let query = Serializer::new(String::new())
        .append_pair("idp", home.entity_id())
        .extend_pairs(next.next.as_ref().map(|next| ("next", next.as_str())))
        .finish();
    json!({ "name": home.name(browser.language()), "domain": home.role.scopes.first(), "url": format!("{}?{query}", paths::GUEST) })
}

impl Idp {
    pub(crate) async fn last_home(&self, browser: &Browser) -> Option<Arc<Home>> {
        self.home(&browser.cookie::<String>(COOKIE)?).await.ok()?
    }

    /// Those that fit what she typed, by name, without her last choice; and how many they are.
    async fn choices(
        &self,
        browser: &Browser,
        next: &Next,
        typed: &str,
        last: Option<&Home>,
    ) -> Result<(Vec<Value>, usize)> {
        let homes = self.homes().await?;
        let mut found: Vec<_> = homes
            .search(typed)
            .filter(|home| last.is_none_or(|last| last.entity_id() != home.entity_id()))
            .collect();
        let typed = fold(typed.trim());
        found.sort_by_cached_key(|home| {
            let name = fold(&home.name(browser.language()));
            (!home.role.scopes.contains(&typed), !name.starts_with(&typed), name)
        });
        Ok((found.iter().take(MAX_SHOWN).map(|home| link(home, browser, next)).collect(), found.len()))
    }

    /// What the sign-in page shows of the homes. With none, or with the database down, nothing.
    pub(crate) async fn offer_homes(&self, browser: &Browser, next: &Next) -> Option<Value> {
        let count = Some(self.homes().await.ok()?.all().len()).filter(|count| *count > 0)?;
        let last = self.last_home(browser).await;
        let mut offered = Vec::from_iter(last.as_deref().map(|home| link(home, browser, next)));
        if count <= FEW {
            offered.extend(self.choices(browser, next, "", last.as_deref()).await.ok()?.0);
        }
        Some(json!({ "choices": offered, "others": next.via(paths::GUEST) }))
    }

    /// Sends her to the home that `hint` names, if it names one, with what any partner behind `next` asks.
    pub(crate) async fn follow_hint(
        &self,
        browser: &Browser,
        hint: Option<&str>,
        next: &Next,
    ) -> Result<Option<HttpResponse>> {
        let Some(hint) = hint else { return Ok(None) };
        let Some(home) = self.home(hint).await? else { return Ok(None) };
        let page = match Pending::behind(browser, next) {
            None => self.send_home(browser, &home, Demands::default(), next.next.clone()).await?,
            Some(pending) => {
                let exchange = Exchange::new(self, browser, &pending).await?;
                if !exchange.takes_guests() {
                    return Ok(None);
                }
                exchange.send_home(&home, false).await?
            }
        };
        browser.set_cookie(COOKIE, &home.entity_id(), Some(days(400)));
        Ok(Some(page))
    }
}

pub(super) async fn show(
    idp: Idp,
    browser: Browser,
    next: Query<Next>,
    choice: Query<Choice>,
) -> Result<HttpResponse> {
    if let Some(page) = idp.follow_hint(&browser, choice.idp.as_deref(), &next).await? {
        return Ok(page);
    }
    if next.next.is_none()
        && choice.idp.is_none()
        && choice.q.is_none()
        && idp.signed_in(&browser).await?.is_some()
    {
        return Ok(redirect(paths::GUEST_DETAILS));
    }
    let typed = choice.q.as_deref().unwrap_or_default();
    let last = idp.last_home(&browser).await.filter(|_| typed.trim().is_empty());
    let (choices, count) = idp.choices(&browser, &next, typed, last.as_deref()).await?;
    let data = json!({
        "last": last.map(|home| [link(&home, &browser, &next)]),
        "more": Some(count - choices.len()).filter(|more| *more > 0),
        "choices": choices,
        "is_hint_unknown": choice.idp.is_some(),
        "next": next.next,
        "values": { "q": typed },
        "unlisted": with_next(paths::LOGIN, Some(&next.via(paths::GUEST_DETAILS))),
    });
    browser.page("discovery", &data)
}

/// A fresh sign-in at her home, before something that cannot be undone.
pub(super) async fn again(idp: Idp, her: SignedIn, next: Query<Next>) -> Result<HttpResponse> {
    match idp.home(her.person.ties.home().unwrap_or_default()).await? {
        Some(home) => {
            idp.send_home(
                &her.browser,
                &home,
                Demands { force_authn: true, ..Demands::default() },
                next.next.clone(),
            )
            .await
        }
        None => Ok(redirect(paths::GUEST)),
    }
}
