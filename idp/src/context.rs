//! Which authentication context answers a request. None is claimed that did not happen.

use matric_saml::{Comparison, RequestedContext, uri};

/// Each class that we can place, with its strength.
const CLASSES: [(&str, u8); 3] = [
    (uri::UNSPECIFIED_CONTEXT, 0),
    ("urn:oasis:names:tc:SAML:2.0:ac:classes:Password", 1),
    (uri::PASSWORD_PROTECTED_TRANSPORT, 2),
];

fn strength(class: &str) -> Option<u8> {
    CLASSES.iter().find(|(known, _)| *known == class).map(|(_, strength)| *strength)
}

/// The class to assert after a sign-in of the class `happened`, which makes the weaker ones true too.
pub(crate) fn choose<'a>(requested: Option<&RequestedContext>, happened: &'a str) -> Option<&'a str> {
    let Some(requested) = requested else { return Some(happened) };
    if strength(happened).is_none()
        && requested.comparison != Comparison::Better
        && requested.classes.iter().any(|class| class == happened)
    {
        return Some(happened);
    }
    // A guest's home may use a class that we cannot place.
    let reached = strength(happened).unwrap_or(0);
    let mut asked = requested.classes.iter().filter_map(|class| strength(class));
    let chosen = match requested.comparison {
        Comparison::Exact => asked.find(|asked| *asked <= reached),
        Comparison::Minimum => asked.any(|asked| asked <= reached).then_some(reached),
        Comparison::Better => asked.max().filter(|asked| *asked < reached).map(|_| reached),
        Comparison::Maximum => asked.max().map(|asked| asked.min(reached)),
    }?;
    CLASSES.iter().find(|(_, strength)| *strength == chosen).map(|(class, _)| *class)
}
