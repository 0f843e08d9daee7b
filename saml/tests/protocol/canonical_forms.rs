//! Whatever xmlsec1 signs, in any canonical form, has the same digest here.

use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::parties::{RSA, provider_with};
use crate::responses::{HERE, assertion, response, verify};
use crate::signed_metadata::{entity_ids, sign};
use crate::tools::{edit, read, template, xmlsec_sign};

const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const INCLUSIVE: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
const TEXT: &[&str] =
    &["a", " ", "\n", "\r\n", "\r", "\t", ">", "&amp;", "&lt;", "&quot;", "&#13;", "&#9;", "&#10;", "é", "𝄞"];
const ASIDES: &[&str] = &["", "\n", "<!-- a\r\n<b> -->", "<?go?>", "<?go  ?>", "<?go \t a\r\n<b> ?>"];

fn text() -> impl Strategy<Value = String> {
    vec(select(TEXT), 0..5).prop_map(|parts| parts.concat())
}

fn attributes(prefixes: &'static [&'static str]) -> impl Strategy<Value = String> {
    let declarations =
        (btree_set(select(prefixes), 0..3), vec(select(&["urn:x", "urn:y", "urn:a", ""][..]), 3));
    let names = btree_set(select(&["z", "b", "a:m", "b:l", "c:k", "xml:lang", "xml:space"][..]), 0..5);
    (declarations, names, text()).prop_map(|((prefixes, uris), names, value)| {
        let declared = prefixes.iter().zip(uris).filter(|(prefix, uri)| prefix.is_empty() || !uri.is_empty());
        let declared = declared.map(|(prefix, uri)| format!(" xmlns{prefix}='{uri}'"));
        let value = |name: &str| if name == "xml:space" { "preserve" } else { &value };
        names.iter().rev().map(|name| format!("\n{name} = '{}'", value(name))).chain(declared).collect()
    })
}

fn content() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![text(), select(ASIDES).prop_map(String::from), Just("<![CDATA[<&>\r\n]]>".into())];
    leaf.prop_recursive(4, 40, 4, |inner| {
        let name = select(&["e", "a:e", "b:e", "c:e"][..]);
        (name, attributes(&["", ":a", ":b", ":c", ":d"]), vec(inner, 0..4)).prop_map(
            |(name, attributes, inner)| {
                let end =
                    if inner.is_empty() { "/>".into() } else { format!(">{}</{name} >", inner.concat()) };
                format!("<{name}{attributes}{end}")
            },
        )
    })
}

/// What follows `Algorithm=` in an element of that name.
fn method(element: &'static str) -> impl Strategy<Value = String> {
    let prefixes = btree_set(select(&["#default", "a", "c", "d", "md"][..]), 0..4);
    (0..5, prefixes).prop_map(move |(kind, prefixes)| {
        let list = Vec::from_iter(prefixes).join(" ");
        let list = format!("<InclusiveNamespaces xmlns='{EXCLUSIVE}' PrefixList='{list}'/>");
        match kind {
            0 => format!("'{INCLUSIVE}'/>"),
            1 => format!("'{INCLUSIVE}#WithComments'/>"),
            2 => format!("'{EXCLUSIVE}WithComments'/>"),
            _ if list.contains("''") => format!("'{EXCLUSIVE}'/>"),
            _ => format!("'{EXCLUSIVE}'>{list}</ds:{element}>"),
        }
    })
}

proptest! {
    #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_document_that_xmlsec_signs_is_accepted_until_it_is_changed(
        root_attributes in attributes(&["", ":d"]),
        parts in vec(content(), 1..5),
        asides in vec(select(ASIDES), 5),
        methods in (method("CanonicalizationMethod"), method("Transform")),
        target in select(&["", "#all"][..]),
    ) {
        let usual = format!("\"{EXCLUSIVE}\"/>");
        let signature = edit(&edit(&template("all"), &usual, &methods.0), &usual, &methods.1);
        let signature = edit(&signature, "#all", target);
        let signature = edit(&signature, "<ds:SignedInfo>", &format!("{0}<ds:SignedInfo>{0}", asides[0]));
        let xml = format!(
            "{}<md:EntitiesDescriptor xmlns:md='urn:oasis:names:tc:SAML:2.0:metadata' ID='all' xmlns:a='urn:y' \
             xmlns:b='urn:x' xmlns:c='urn:x'{root_attributes}>{}{signature}{}{}<last/></md:EntitiesDescriptor>{}",
            asides[1], asides[2], asides[3], parts.concat(), asides[4],
        );
        // xmlsec1 tidies what it writes, so its values go into the document as it was.
        let tidied = sign(&xml, &RSA);
        let signed = ["DigestValue", "SignatureValue"].iter().fold(xml, |xml, name| {
            edit(&xml, &format!("<ds:{name}/>"), &format!("<ds:{name}>{}</ds:{name}>", read(&tidied, name, "")))
        });
        prop_assert_eq!(entity_ids(&signed, &RSA, false), Ok(Vec::new()), "{}", signed);
        prop_assert!(entity_ids(&edit(&signed, "<last/>", " <last/>"), &RSA, false).is_err());
    }

    #[test]
    fn any_assertion_that_xmlsec_signs_is_accepted_until_it_is_changed(
        outer in attributes(&[":d"]),
        inner in attributes(&[":a", ":d"]),
        parts in vec(content(), 1..5),
        methods in (method("CanonicalizationMethod"), method("Transform")),
    ) {
        let usual = format!("\"{EXCLUSIVE}\"/>");
        let signature = edit(&edit(&template("_assertion"), &usual, &methods.0), &usual, &methods.1);
        // A message's processing instructions are dropped before its signature is checked.
        let advice = ASIDES[3..].iter().fold(parts.concat(), |advice, aside| advice.replace(aside, ""));
        let assertion = edit(&assertion(&signature), " ID=", &format!("{inner} ID="));
        let assertion = edit(&assertion, "<AuthnStatement", &format!("<Advice>{advice}</Advice><AuthnStatement"));
        let declared = format!(" xmlns:a='urn:y' xmlns:b='urn:x' xmlns:c='urn:x'{outer} ID=");
        let signed = xmlsec_sign(&edit(&response("", &assertion), " ID=", &declared), "Assertion", &RSA);
        let provider = provider_with(&[&RSA]);
        prop_assert_eq!(verify(&signed, &provider, &HERE).map(drop), Ok(()), "{}", signed);
        prop_assert!(verify(&edit(&signed, "<AuthnStatement", " <AuthnStatement"), &provider, &HERE).is_err());
    }
}
