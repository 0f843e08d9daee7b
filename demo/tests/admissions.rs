#![cfg(test)]

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::thread;

use actix_web::rt::System;
use matric_demo::Admissions;
use matric_saml::{
    Assertion, Credential, Entity, IdpMetadata, NameId, ReceivedRequest, Reply, SamlAttribute, uri,
};
use matric_schema::{Assurance, Attribute, Clock, KeyRing};
use ureq::Agent;

const IDP: &str = "https://id.example.org/idp/metadata";
const SIGN_ON: &str = "https://id.example.org/sso";
const MAILBOX: &str = "https://id.example.org/demo/mail";

/// It follows no redirect, so it never leaves the site.
struct Browser {
    site: String,
    cookies: BTreeMap<String, String>,
}

impl Browser {
    /// The address that the answer leads to, or else its page.
    fn open(&mut self, path: &str, form: &[(&str, &str)]) -> String {
        let agent: Agent = Agent::config_builder().max_redirects(0).proxy(None).build().into();
        let url = format!("{}{path}", self.site);
        let cookies = Vec::from_iter(self.cookies.values().cloned()).join("; ");
        let mut answer = match form {
            [] => agent.get(url).header("cookie", cookies).call().unwrap(),
            _ => agent.post(url).header("cookie", cookies).send_form(form.iter().copied()).unwrap(),
        };
        for line in answer.headers().get_all("set-cookie") {
            let pair = line.to_str().unwrap().split(';').next().unwrap();
            self.cookies.insert(pair.split('=').next().unwrap().to_owned(), pair.to_owned());
        }
        match answer.headers().get("location") {
            Some(location) => location.to_str().unwrap().to_owned(),
            None => answer.body_mut().read_to_string().unwrap(),
        }
    }
}

fn start(credential: &Credential) -> (Browser, String) {
    let idp = IdpMetadata {
        entity_id: IDP.into(),
        scope: "example.org".into(),
        sso_redirect: SIGN_ON.into(),
        sso_post: SIGN_ON.into(),
        certificates: vec![credential.certificate().clone()],
        ..IdpMetadata::default()
    };
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let site = format!("http://{}", listener.local_addr().unwrap());
    let admissions =
        Admissions::new(site.parse().unwrap(), &idp.to_xml(), MAILBOX, KeyRing::generate(), Clock::system())
            .unwrap();
    let metadata = admissions.metadata();
    thread::spawn(move || System::new().block_on(async { admissions.serve(listener)?.await }));
    (Browser { site, cookies: BTreeMap::new() }, metadata)
}

fn respond(
    request_url: &str,
    metadata: &str,
    credential: &Credential,
    attributes: &[SamlAttribute],
) -> String {
    let now = Clock::system().now();
    let partner = Entity::parse(metadata.as_bytes()).unwrap().service_provider.unwrap();
    let request = ReceivedRequest::from_redirect(request_url.split_once('?').unwrap().1).unwrap();
    let request = request.verify(&partner, SIGN_ON, now).unwrap();
    let reply =
        Reply { issuer: IDP, destination: &request.consumer_url, in_response_to: request.id.as_deref(), now };
    let assertion = Assertion {
        audience: &request.issuer,
        name_id: &NameId::transient(),
        authn_instant: now,
        session_index: "_1",
        session_not_on_or_after: None,
        context: uri::PASSWORD_PROTECTED_TRANSPORT,
        attributes,
    };
    reply.success(&assertion, credential, &Default::default()).unwrap().to_base64()
}

#[test]
fn an_applicant_signs_in_sees_what_the_site_received_and_signs_out() {
    let credential = Credential::generate("id.example.org", 2048, Clock::system().now()).unwrap();
    let (mut browser, metadata) = start(&credential);
    let home = browser.open("/", &[]);
    assert!(home.contains("Start your application") && home.contains(MAILBOX));

    let mut attributes: Vec<_> = Attribute::ALL
        .iter()
        .map(|&attribute| match attribute {
            Attribute::Assurance => SamlAttribute::new(attribute, Assurance::High.values().iter().copied()),
            Attribute::HomeOrganization => SamlAttribute::new(attribute, ["example.org"]),
            _ => SamlAttribute::new(attribute, [format!("{attribute}@example.org")]),
        })
        .collect();
    attributes.push(SamlAttribute::named("<i>", ["<b>Zoë"]));
    let login = browser.open("/application", &[]);
    let response = respond(&browser.open(&login, &[]), &metadata, &credential, &attributes);
    let ticket = browser.open("/saml/acs", &[("SAMLResponse", &response)]);
    assert_eq!(browser.open(&ticket, &[]), "/application");

    let page = browser.open("/application", &[]);
    for shown in [
        ">subject-id@example.org<",
        "You confirmed an e-mail address",
        "<dt>Given name</dt>",
        "&lt;i&gt;",
        "&lt;b&gt;Zoë",
        "https://id.example.org/account",
    ] {
        assert!(page.contains(shown), "{shown}: {page}");
    }

    let token = page.split_once("name=\"csrf\" value=\"").unwrap().1.split_once('"').unwrap().0;
    assert_eq!(browser.open("/saml/logout", &[("csrf", token)]), "https://id.example.org/idp/profile/Logout");
    assert_eq!(browser.open("/application", &[]), login);
}
