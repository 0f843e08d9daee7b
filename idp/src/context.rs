//! Which authentication context answers a request. None is claimed that did not happen.

use matric_registry::Session;
use matric_saml::uri::{PASSWORD_PROTECTED_TRANSPORT, REFEDS_MFA, UNSPECIFIED_CONTEXT};
use matric_saml::{Comparison, RequestedContext};

const PASSWORD: &str = "urn:oasis:names:tc:SAML:2.0:ac:classes:Password";
/// All that a sign-in here can be, the strongest first.
pub(crate) const WITH_BOTH: &[&str] =
    &[REFEDS_MFA, PASSWORD_PROTECTED_TRANSPORT, PASSWORD, UNSPECIFIED_CONTEXT];
pub(crate) const WITH_PASSKEY: &[&str] = &[REFEDS_MFA, UNSPECIFIED_CONTEXT];

/// `None` for a class that we cannot place, such as a guest's home may use.
fn strength(class: &str) -> Option<usize> {
    WITH_BOTH.iter().rev().position(|known| *known == class)
}

/// The classes that are true of a session, the one that says most first.
pub(crate) fn of(session: &Session) -> Vec<&str> {
    match &session.home {
        Some(home) if home.context == PASSWORD_PROTECTED_TRANSPORT => WITH_BOTH[1..].to_vec(),
        Some(home) => vec![&home.context, UNSPECIFIED_CONTEXT],
        None => {
            let all = if session.is_passwordless { WITH_PASSKEY } else { WITH_BOTH };
            all[usize::from(!session.has_factor())..].to_vec()
        }
    }
}

/// The one to assert, among those that `happened`.
pub(crate) fn choose<'a>(requested: Option<&RequestedContext>, happened: &[&'a str]) -> Option<&'a str> {
    let mut happened = happened.iter().copied();
    let Some(RequestedContext { comparison, classes, .. }) = requested else { return happened.next() };
    let asked = classes.iter().filter_map(|class| strength(class));
    let (least, most) = (asked.clone().min(), asked.max());
    let is_asked = |class: &str| classes.iter().any(|asked| asked == class);
    match comparison {
        Comparison::Exact => classes.iter().find_map(|asked| happened.clone().find(|class| class == asked)),
        Comparison::Minimum => {
            happened.find(|class| is_asked(class) || least.is_some() && strength(class) >= least)
        }
        Comparison::Better => happened.find(|class| most.is_some() && strength(class) > most),
        Comparison::Maximum => {
            happened.find(|class| is_asked(class) || strength(class).is_some_and(|it| Some(it) <= most))
        }
    }
}
