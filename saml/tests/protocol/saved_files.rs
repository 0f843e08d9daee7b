//! XML as people really save it, and XML that we refuse.

use matric_saml::{Entity, MetadataError, XmlError};

use crate::parties::{RSA, key_descriptor, partner_xml};
use crate::tools::edit;

fn refusal(xml: impl AsRef<[u8]>) -> XmlError {
    match Entity::parse(xml.as_ref()) {
        Err(MetadataError::Xml(error)) => error,
        other => panic!("not refused as XML: {other:?}"),
    }
}

#[test]
fn every_encoding_gives_the_same_entity() {
    // Long enough that characters straddle the reader's buffers.
    let name = "Tromsø".repeat(5000);
    let end = format!(
        "<Organization><OrganizationDisplayName>{name}</OrganizationDisplayName></Organization></EntityDescriptor>"
    );
    let clean = edit(&partner_xml("", &key_descriptor("", &RSA)), "</EntityDescriptor>", &end);
    let expected = Entity::parse(clean.as_bytes()).unwrap();
    assert_eq!(expected.display_name("en"), name);

    let declared = |encoding: &str| format!("<?xml version='1.0' encoding = '{encoding}'?>\n{clean}\n");
    let utf16 =
        |text: String, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    for saved in [
        format!("\u{feff}{clean}").into_bytes(),
        format!("\n {}", declared("UTF-8")).replace('\n', "\r\n").into_bytes(),
        utf16(format!("\u{feff}{}", declared("UTF-8")), u16::to_le_bytes),
        utf16(format!("\u{feff}{}", declared("UTF-16")), u16::to_be_bytes),
        utf16(declared("UTF-16"), u16::to_le_bytes),
        utf16(declared("UTF-16"), u16::to_be_bytes),
        declared("utf-16").into_bytes(),
        declared("ISO-8859-1").chars().map(|latin| latin as u8).collect(),
        clean.replace("Tromsø", "T<!-- -->rom<![CDATA[s]]>&#xF8;").into_bytes(),
    ] {
        assert_eq!(Entity::parse(&saved).as_ref(), Ok(&expected));
    }
    assert!(matches!(refusal(declared("EBCDIC")), XmlError::Unreadable(_)));
    assert!(matches!(
        refusal(clean.chars().map(|latin| latin as u8).collect::<Vec<_>>()),
        XmlError::Unreadable(_)
    ));
}

#[test]
fn a_namespace_counts_and_a_prefix_does_not() {
    let foreign = r#"<NameIDFormat xmlns="urn:x">no</NameIDFormat>"#;
    let ours = r#"<x:NameIDFormat xmlns:x="urn:oasis:names:tc:SAML:2.0:&#109;etadata">yes</x:NameIDFormat>"#;
    let entity = Entity::parse(partner_xml("", &format!("{foreign}{ours}")).as_bytes()).unwrap();
    assert_eq!(entity.service_provider.unwrap().name_id_formats, ["yes"]);
}

#[test]
fn a_dtd_is_refused() {
    assert_eq!(
        refusal(format!("<!DOCTYPE x [<!ENTITY a 'b'>]>{}", partner_xml("", "&a;"))),
        XmlError::Doctype
    );
}

#[test]
fn malformed_xml_is_refused() {
    let good = partner_xml("", "");
    let inside =
        ["&a;", "&#1;", "\x01", "<a></b>", "<x:a/>", "<1/>", "<a b='1' b='2'/>", "<a b='&c;'/>", "<a b=c/>"];
    let whole = [
        String::new(),
        "text".into(),
        good.repeat(2),
        format!("{good}x"),
        edit(&good, "</EntityDescriptor>", ""),
    ];
    for xml in inside.map(|content| partner_xml("", content)).into_iter().chain(whole) {
        assert!(matches!(refusal(&xml), XmlError::Malformed { .. }), "{xml}");
    }
}

#[test]
fn depth_attributes_namespaces_and_size_are_limited() {
    let nested = |depth: usize| partner_xml("", &("<a>".repeat(depth - 2) + &"</a>".repeat(depth - 2)));
    let attributes =
        |prefix: &str, count: usize| (0..count).map(|n| format!(" {prefix}a{n}='x'")).collect::<String>();
    let wide = |count| partner_xml("", &format!("<a{}/>", attributes("", count)));
    assert!(Entity::parse(nested(64).as_bytes()).is_ok() && Entity::parse(wide(128).as_bytes()).is_ok());

    let declarations = format!("<a{}>", attributes("xmlns:", 100)).repeat(3) + &"</a>".repeat(3);
    for xml in [nested(65), wide(129), partner_xml("", &declarations), partner_xml("", &" ".repeat(4 << 20))]
    {
        assert!(matches!(refusal(xml), XmlError::OverLimit(_)));
    }
}
