use std::io::Read;

use base64::prelude::*;
use matric_saml::{
    AuthnRequest, BindingError, Comparison, NameId, ReceivedRequest, RequestError, SignOnError,
    SignOnRequest, XmlError, uri,
};
use matric_schema::minutes;
use url::form_urlencoded::byte_serialize;

use crate::parties::{ACS, NOW, SP, SSO, partner_from, partner_with, partner_xml, provider_with};
use crate::tools::{edit, is_schema_valid};

pub(crate) fn request(attributes: &str, content: &str) -> String {
    format!(
        r#"<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion"
           ID="_request" Version="2.0" IssueInstant="2030-01-01T12:00:00Z" {attributes}>
           <a:Issuer>{SP}</a:Issuer>{content}</AuthnRequest>"#
    )
}

pub(crate) fn escaped(text: &str) -> String {
    byte_serialize(text.as_bytes()).collect()
}

fn deflated(xml: &str) -> String {
    let mut bytes = Vec::new();
    flate2::read::DeflateEncoder::new(xml.as_bytes(), Default::default()).read_to_end(&mut bytes).unwrap();
    BASE64_STANDARD.encode(bytes)
}

pub(crate) fn query(xml: &str) -> String {
    format!("SAMLRequest={}", escaped(&deflated(xml)))
}

fn redirected(query: &str) -> Result<AuthnRequest, RequestError> {
    ReceivedRequest::from_redirect(query)?.verify(&partner_with(&[]), SSO, NOW)
}

fn posted(base64: &str, relay_state: Option<&str>) -> Result<AuthnRequest, RequestError> {
    ReceivedRequest::from_post(base64, relay_state)?.verify(&partner_with(&[]), SSO, NOW)
}

fn verified(xml: &str) -> Result<AuthnRequest, RequestError> {
    redirected(&query(xml))
}

#[test]
fn the_endpoint_is_found_by_index_or_by_exact_url() {
    let endpoint = |attribute: &str| verified(&request(attribute, "")).map(|request| request.consumer_url);
    assert_eq!(endpoint(r#"AssertionConsumerServiceIndex="1""#).unwrap(), ACS);
    assert_eq!(endpoint(r#"AssertionConsumerServiceIndex="3""#).unwrap(), "https://sp.example.org/acs/3");
    assert_eq!(endpoint(r#"AssertionConsumerServiceIndex="0""#), Err(RequestError::UnknownConsumerIndex(0)));
    assert!(matches!(endpoint(r#"AssertionConsumerServiceIndex="-1""#), Err(RequestError::Invalid(_))));
    let by_url = |url: &str| endpoint(&format!(r#"AssertionConsumerServiceURL="{url}""#));
    assert_eq!(by_url("https://sp.example.org/acs/2").unwrap(), "https://sp.example.org/acs/2");
    for url in
        ["https://sp.example.org/acs/0", "https://sp.example.org/acs/1/", "https://other.example/acs/1"]
    {
        assert_eq!(by_url(url), Err(RequestError::UnknownConsumerUrl(url.into())));
    }
    assert_eq!(endpoint(r#"ProtocolBinding="""#).unwrap(), ACS);
    assert_eq!(endpoint(r#"ProtocolBinding="urn:x:artifact""#).unwrap(), ACS);
}

#[test]
fn with_none_named_the_default_post_endpoint_is_used() {
    let received = ReceivedRequest::from_redirect(&query(&request("", ""))).unwrap();
    for (marked, is_default, expected) in [(0, true, 1), (3, true, 3), (1, false, 2)] {
        let index = format!(r#"index="{marked}""#);
        let partner = partner_from(&edit(
            &partner_xml("", ""),
            &index,
            &format!(r#"{index} isDefault="{is_default}""#),
        ));
        let chosen = received.verify(&partner, SSO, NOW).unwrap().consumer_url;
        assert_eq!(chosen, format!("https://sp.example.org/acs/{expected}"));
    }
}

#[test]
fn a_destination_that_is_present_must_be_ours() {
    let sent_to = |url: &str| verified(&request(&format!(r#"Destination="{url}""#), ""));
    assert!(sent_to(SSO).is_ok() && sent_to("https://ID.example.org:443/sso").is_ok());
    assert!(matches!(sent_to("https://id.example.org/other"), Err(RequestError::WrongDestination { .. })));
}

#[test]
fn base64_may_be_wrapped_unescaped_or_deflated_in_a_post() {
    let xml = request("", "");
    let wrap = |text: String| {
        text.as_bytes().chunks(76).map(|line| str::from_utf8(line).unwrap()).collect::<Vec<_>>().join("\r\n")
    };
    let expected = verified(&xml).unwrap();
    assert_eq!(posted(&wrap(BASE64_STANDARD.encode(&xml)), None).unwrap(), expected);
    assert_eq!(posted(&deflated(&xml), None).unwrap(), expected);
    assert_eq!(redirected(&format!("SAMLRequest={}", escaped(&wrap(deflated(&xml))))).unwrap(), expected);
    assert!(deflated(&xml).contains('+'));
    assert_eq!(redirected(&format!("SAMLRequest={}", deflated(&xml))).unwrap(), expected);
}

#[test]
fn relay_state_is_kept_exactly_up_to_its_limit() {
    let xml = request("", "");
    let both_ways = |state: &str| {
        let by_query = redirected(&format!("RelayState={}&{}", escaped(state), query(&xml)));
        assert_eq!(by_query, posted(&BASE64_STANDARD.encode(&xml), Some(state)));
        by_query.map(|request| request.relay_state.unwrap())
    };
    for state in [&"x".repeat(1100), &"x".repeat(4096), r#"{"next":"/a?b=1&c=2"}"#, " a+b %41 ø"] {
        assert_eq!(both_ways(state).unwrap(), state);
    }
    assert_eq!(both_ways(&"x".repeat(4097)), Err(BindingError::TooLarge("RelayState", 4096).into()));
}

#[test]
fn what_the_partner_demands_is_read_and_survives_sealing() {
    let content = format!(
        r#"<a:Subject><a:NameID>ada</a:NameID></a:Subject><NameIDPolicy Format="{}" AllowCreate="1"/>
           <RequestedAuthnContext Comparison="minimum"><a:AuthnContextClassRef> urn:x:a </a:AuthnContextClassRef>
           <a:AuthnContextClassRef>urn:x:b</a:AuthnContextClassRef></RequestedAuthnContext>"#,
        uri::NAME_ID_PERSISTENT
    );
    let demanding = verified(&request(r#"ForceAuthn="true" IsPassive="1""#, &content)).unwrap();
    assert_eq!(
        serde_json::from_str::<AuthnRequest>(&serde_json::to_string(&demanding).unwrap()).unwrap(),
        demanding
    );
    assert!(demanding.force_authn && demanding.is_passive);
    assert_eq!(demanding.subject, Some(NameId::new(uri::NAME_ID_UNSPECIFIED, "ada")));
    assert_eq!(demanding.name_id_policy.format.as_deref(), Some(uri::NAME_ID_PERSISTENT));
    let context = demanding.requested_context.unwrap();
    assert_eq!(
        (context.comparison, context.classes),
        (Comparison::Minimum, vec!["urn:x:a".into(), "urn:x:b".into()])
    );

    let policy = format!(r#"<NameIDPolicy Format="{}"/><RequestedAuthnContext/>"#, uri::NAME_ID_UNSPECIFIED);
    let easy = verified(&request(r#"ForceAuthn="false""#, &policy)).unwrap();
    assert!(!easy.force_authn && !easy.is_passive);
    assert_eq!((easy.name_id_policy.format, easy.requested_context), (None, None));
    let hidden = request("", "<a:Subject><a:EncryptedID/></a:Subject>");
    assert!(matches!(verified(&hidden), Err(RequestError::Invalid(_))));
}

#[test]
fn nine_decimals_a_zone_and_a_long_id_are_accepted() {
    let xml = edit(&request("", ""), "12:00:00Z", "07:00:00.640998448-05:00");
    let id = "_".repeat(224);
    assert_eq!(verified(&edit(&xml, "_request", &id)).unwrap().id, Some(id));
}

#[test]
fn a_request_lasts_thirty_minutes_with_three_of_slack() {
    let received = ReceivedRequest::from_redirect(&query(&request("", ""))).unwrap();
    let at = |now| received.verify(&partner_with(&[]), SSO, now);
    assert!(at(NOW - minutes(3)).is_ok() && at(NOW + minutes(33)).is_ok());
    assert!(matches!(at(NOW - minutes(4)), Err(RequestError::FromTheFuture { .. })));
    assert!(matches!(at(NOW + minutes(34)), Err(RequestError::TooOld { .. })));
}

#[test]
fn a_faulty_request_is_refused_with_its_cause() {
    for (from, to, expected) in [
        (SP, "", RequestError::Invalid("Issuer")),
        (SP, "https://other.example", RequestError::WrongIssuer("https://other.example".into())),
        ("_request", "", RequestError::Invalid("ID")),
        ("_request", "_a&#10;b", RequestError::Invalid("ID")),
        ("_request", &"_".repeat(513), RequestError::Invalid("ID")),
        ("\"2.0\"", "\"1.1\"", RequestError::Invalid("Version")),
        ("2030-01-01T", "today ", RequestError::Invalid("IssueInstant")),
        ("2.0:protocol", "1.0:protocol", RequestError::NotAuthnRequest("AuthnRequest".into())),
        ("<AuthnRequest", "<!DOCTYPE x><AuthnRequest", XmlError::Doctype.into()),
    ] {
        assert_eq!(verified(&edit(&request("", ""), from, to)), Err(expected));
    }
}

#[test]
fn a_faulty_query_or_form_is_refused_with_its_cause() {
    let (good, huge) = (query(&request("", "")), request("", &" ".repeat(64 << 10)));
    let too_large = BindingError::TooLarge("SAMLRequest", 64 << 10);
    for (query, expected) in [
        (String::new(), BindingError::Missing("SAMLRequest")),
        (format!("{good}&{good}"), BindingError::Repeated("SAMLRequest")),
        (format!("{good}&SigAlg=x"), BindingError::Missing("Signature")),
        (format!("{good}&Signature=eA"), BindingError::Missing("SigAlg")),
        (format!("{good}&RelayState=%ff"), BindingError::Encoding("RelayState", "UTF-8")),
        ("SAMLRequest=***".into(), BindingError::Encoding("SAMLRequest", "base64")),
        ("SAMLRequest=////".into(), BindingError::Encoding("SAMLRequest", "DEFLATE")),
        (query(&huge), too_large.clone()),
    ] {
        assert_eq!(redirected(&query), Err(expected.into()));
    }
    assert_eq!(posted(&BASE64_STANDARD.encode(&huge), None), Err(too_large.clone().into()));
    assert_eq!(posted(&deflated(&huge), None), Err(too_large.into()));
}

#[test]
fn a_request_cut_off_anywhere_is_refused() {
    let xml = request("", "<!-- ø --><![CDATA[x]]>&amp;");
    for end in 0..xml.len() {
        assert!(posted(&BASE64_STANDARD.encode(&xml.as_bytes()[..end]), None).is_err());
    }
}

#[test]
fn an_error_is_one_short_line_whatever_was_sent() {
    let url = format!(r#"AssertionConsumerServiceURL="a&#10;ERROR&#x202e;{}""#, "ø".repeat(5000));
    let message = verified(&request(&url, "")).unwrap_err().to_string();
    assert!(message.contains(r"a\nERROR\u{202e}") && message.len() < 1000, "{message}");
}

#[test]
fn our_own_request_is_valid_and_is_read_back() {
    let mut provider = provider_with(&[]);
    let endpoint = format!("{SSO}?idpid=7");
    provider.sign_on_endpoints[0].url = endpoint.clone();
    let mut asking = SignOnRequest::new(SP, ACS, NOW);
    (asking.relay_state, asking.force_authn, asking.home) =
        (Some("/a?b=ø c"), true, Some("https://home.example/idp"));
    let sent = asking.send_to(&provider).unwrap();
    let url = url::Url::parse(&sent.url).unwrap();

    let (_, message) = url.query_pairs().find(|(name, _)| name == "SAMLRequest").unwrap();
    let bytes = BASE64_STANDARD.decode(&*message).unwrap();
    assert!(is_schema_valid(
        &std::io::read_to_string(flate2::read::DeflateDecoder::new(&bytes[..])).unwrap()
    ));

    let received = ReceivedRequest::from_redirect(url.query().unwrap()).unwrap();
    let read = received.verify(&partner_with(&[]), &endpoint, NOW).unwrap();
    assert_eq!((read.id, read.relay_state.as_deref()), (Some(sent.id), asking.relay_state));
    assert!(read.force_authn && !read.is_passive);

    provider.sign_on_endpoints[0].binding = uri::BINDING_POST.into();
    let posted = asking.send_to(&provider).unwrap();
    assert!(
        ReceivedRequest::from_post(&posted.form[0].1, None)
            .unwrap()
            .verify(&partner_with(&[]), &posted.url, NOW)
            .is_ok()
    );

    provider.sign_on_endpoints.clear();
    assert!(matches!(asking.send_to(&provider), Err(SignOnError::NoEndpoint(_))));
}
