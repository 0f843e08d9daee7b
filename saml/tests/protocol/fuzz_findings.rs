//! What `scripts/fuzz` has found.

use matric_saml::Entity;

use crate::parties::partner_xml;

#[test]
fn only_the_xml_declaration_names_the_encoding() {
    let xml = partner_xml("", "");
    let styled = format!(r#"<?xml-stylesheet href="a.xsl" encoding="none"?>{xml}"#);
    assert_eq!(Entity::parse(styled.as_bytes()).unwrap(), Entity::parse(xml.as_bytes()).unwrap());
}
