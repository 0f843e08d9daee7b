use matric_saml::{BrokenEntity, Entity, IdpMetadata, Logo, MetadataError, SpMetadata, metadata};
use matric_schema::hours;

use crate::parties::{ACS, EC, IDP, NOW, OURS, RSA, SP, SSO, key_descriptor, partner_from, partner_xml};
use crate::tools::{edit, is_schema_valid, read};

fn entity(xml: &str) -> Entity {
    Entity::parse(xml.as_bytes()).unwrap()
}

fn aggregate(attributes: &str, content: &str) -> String {
    format!(
        r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" {attributes}>{content}</EntitiesDescriptor>"#
    )
}

fn read_all(xml: &str) -> Result<Vec<Result<Entity, BrokenEntity>>, MetadataError> {
    let mut entities = Vec::new();
    metadata::read(xml.as_bytes(), |entity| entities.push(entity))?;
    Ok(entities)
}

fn interface(content: &str) -> String {
    format!(
        r#"<Extensions><UIInfo xmlns="urn:oasis:names:tc:SAML:metadata:ui">{content}</UIInfo></Extensions>"#
    )
}

#[test]
fn our_identity_provider_metadata_is_valid_and_is_read_back() {
    let xml = IdpMetadata {
        entity_id: IDP.into(),
        scope: "example.org".into(),
        display_name: "Arts & <Crafts>".into(),
        logo: Some(Logo { url: "https://id.example.org/logo?a&b".into(), width: 80, height: 60 }),
        error_url: Some("https://id.example.org/help".into()),
        contact_email: Some("it@example.org".into()),
        certificates: vec![OURS.certificate.clone(), RSA.certificate.clone()],
        sso_redirect: SSO.into(),
        sso_post: format!("{SSO}/post"),
        ..Default::default()
    }
    .to_xml();
    assert!(is_schema_valid(&xml));
    assert_eq!(read(&xml, "EmailAddress", ""), "mailto:it@example.org");
    assert_eq!(read(&xml, "Logo", ""), "https://id.example.org/logo?a&b");
    assert!(xml.contains("\n    <md:Extensions>\n      <shibmd:Scope "), "{xml}");
    assert_eq!(entity(&xml).display_name("en"), "Arts & <Crafts>");

    let provider = entity(&xml).identity_provider.unwrap();
    assert_eq!(provider.scopes, ["example.org"]);
    assert_eq!(provider.signing_certificates, [OURS.certificate.clone(), RSA.certificate.clone()]);
    assert_eq!(provider.sign_on_endpoints.len(), 2);
    assert!(
        entity(&edit(&xml, "regexp=\"false\"", "regexp=\"true\""))
            .identity_provider
            .unwrap()
            .scopes
            .is_empty()
    );
}

#[test]
fn our_service_provider_metadata_is_valid_and_is_read_back() {
    let bare = SpMetadata { entity_id: SP.into(), consumer_url: ACS.into(), ..Default::default() };
    let full = SpMetadata {
        display_name: "Admissions".into(),
        privacy_url: Some("https://sp.example.org/privacy".into()),
        certificates: vec![RSA.certificate.clone()],
        wants_assertions_signed: true,
        ..bare.clone()
    };
    assert!(is_schema_valid(&bare.to_xml()) && is_schema_valid(&full.to_xml()));
    let partner = partner_from(&full.to_xml());
    assert!(partner.wants_assertions_signed && !partner.signs_requests);
    assert_eq!(partner.default_consumer().unwrap().url, ACS);
    assert_eq!(partner.privacy_urls.get("en"), full.privacy_url.as_deref());
}

#[test]
fn our_service_provider_metadata_can_ask_for_an_identifier() {
    let metadata = SpMetadata { entity_id: SP.into(), consumer_url: ACS.into(), ..Default::default() };
    let (xml, name) = (metadata.to_xml_requiring("any"), "urn:oasis:names:tc:SAML:profiles:subject-id:req");
    assert!(is_schema_valid(&xml) && !metadata.to_xml().contains(name));
    assert_eq!(entity(&xml).values(name).collect::<Vec<_>>(), ["any"]);
}

#[test]
fn a_key_with_no_use_serves_both() {
    let keys = [
        key_descriptor("", &RSA),
        key_descriptor(r#"use="signing""#, &EC),
        key_descriptor(r#"use="encryption""#, &OURS),
    ];
    let partner = partner_from(&partner_xml("", &keys.concat()));
    assert_eq!(partner.signing_certificates, [RSA.certificate.clone(), EC.certificate.clone()]);
    assert_eq!(partner.encryption_certificates, [RSA.certificate.clone(), OURS.certificate.clone()]);
}

#[test]
fn categories_formats_and_requested_attributes_are_read() {
    let wishes = r#"<NameIDFormat> urn:x:format </NameIDFormat>
        <SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sp.example.org/out"/>
        <AttributeConsumingService index="1"><RequestedAttribute Name="a"/></AttributeConsumingService>
        <AttributeConsumingService index="2" isDefault="true"><RequestedAttribute Name="b" isRequired="true"/></AttributeConsumingService>"#;
    let before_role = r#"<Extensions><EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute">
        <Attribute xmlns="urn:oasis:names:tc:SAML:2.0:assertion" Name="category"><AttributeValue> urn:x:c </AttributeValue></Attribute>
        </EntityAttributes></Extensions>
        <RoleDescriptor protocolSupportEnumeration="http://docs.oasis-open.org/wsfed/federation/200706"/><SPSSODescriptor"#;
    let entity = entity(&edit(&partner_xml("", wishes), "<SPSSODescriptor", before_role));
    assert_eq!((&*entity.attributes[0].name, &*entity.attributes[0].values[0]), ("category", "urn:x:c"));
    let partner = entity.service_provider.unwrap();
    assert_eq!(partner.name_id_formats, ["urn:x:format"]);
    assert_eq!(partner.logout_endpoints[0].url, "https://sp.example.org/out");
    assert!(matches!(partner.requested_attributes(None), [only] if only.name == "b" && only.is_required));
}

#[test]
fn only_web_addresses_and_saml_2_roles_are_kept() {
    for url in [
        "javascript:alert(1)",
        "javascript://sp.example.org/%0a",
        "/acs",
        "https://",
        "https://a.example/&#10;x",
    ] {
        let privacy = interface(&format!("<PrivacyStatementURL>{url}</PrivacyStatementURL>"));
        let partner = partner_from(&edit(&partner_xml("", &privacy), ACS, url));
        assert_eq!((partner.consumers.len(), partner.privacy_urls.get("en")), (2, None), "{url}");
    }
    assert_eq!(entity(&edit(&partner_xml("", ""), "2.0:protocol", "1.1:protocol")).service_provider, None);
    assert_eq!(entity(&partner_xml("", "").replace("HTTP-POST", "PAOS")).service_provider, None);
}

#[test]
fn the_display_name_falls_back_to_english_the_organisation_and_the_host() {
    let names = r#"<DisplayName xml:lang="fi">Haku</DisplayName><DisplayName xml:lang="de">Zulassung</DisplayName>
        <DisplayName xml:lang="en-GB"> Admissions
        Office </DisplayName>"#;
    let named = entity(&partner_xml("", &interface(names)));
    assert_eq!(
        ["fi", "DE-ch", "sv"].map(|language| named.display_name(language)),
        ["Haku", "Zulassung", "Admissions Office"]
    );

    let owner = "<Organization><OrganizationDisplayName>College</OrganizationDisplayName></Organization></EntityDescriptor>";
    assert_eq!(
        entity(&edit(&partner_xml("", ""), "</EntityDescriptor>", owner)).display_name("en"),
        "College"
    );
    assert_eq!(
        entity(&edit(&partner_xml("", ""), SP, "https://a.example/sp")).display_name("en"),
        "a.example"
    );
    assert_eq!(entity(&edit(&partner_xml("", ""), SP, "urn:x:sp")).display_name("en"), "sp.example.org");
}

#[test]
fn a_broken_entity_is_named_and_the_others_load() {
    let good = partner_xml("", &key_descriptor("", &RSA));
    for (from, to) in [
        ("MII", "!"),
        ("MII", "AII"),
        ("<SPSSODescriptor", r#"<SPSSODescriptor validUntil="soon""#),
        ("urn:x:bad", "urn:x:bad&#10;x"),
    ] {
        let broken = edit(&edit(&good, SP, "urn:x:bad"), from, to);
        let entities = read_all(&aggregate("", &format!("<Extensions/>{good}{broken}{good}"))).unwrap();
        assert!(
            matches!(&entities[..], [Ok(_), Err(named), Ok(_)] if named.to_string().contains("urn:x:bad"))
        );
    }
    assert!(matches!(Entity::parse(edit(&good, SP, "").as_bytes()), Err(MetadataError::Broken(_))));
    let hollow = edit(
        &partner_xml("", &key_descriptor("", &RSA)),
        "<X509Certificate>",
        "<X509Certificate>MIEBAA==</X509Certificate><X509Certificate>",
    );
    assert!(matches!(Entity::parse(hollow.as_bytes()), Err(MetadataError::Broken(_))));
}

#[test]
fn an_entity_ends_with_the_aggregate_around_it() {
    let inner = edit(&partner_xml("", ""), "entityID", r#"validUntil="2040-01-01T00:00:00Z" entityID"#);
    let xml = aggregate(r#"validUntil="2030-01-01T13:00:00Z""#, &aggregate("", &inner));
    assert!(!entity(&xml).is_expired(NOW) && entity(&xml).is_expired(NOW + hours(1)));
    assert_eq!(
        read_all(&edit(&xml, "2030-01-01T13:00:00Z", "soon")),
        Err(MetadataError::ValidUntil("soon".into()))
    );
}

#[test]
fn a_file_that_is_not_one_entity_says_what_it_is() {
    let two = aggregate("", &partner_xml("", "").repeat(2));
    assert_eq!(Entity::parse(two.as_bytes()), Err(MetadataError::NotOne(2)));
    assert_eq!(Entity::parse(aggregate("", "").as_bytes()), Err(MetadataError::NotOne(0)));
    assert_eq!(Entity::parse(b"<html></html>"), Err(MetadataError::NotMetadata("html".into())));
}

#[test]
fn an_aggregate_may_be_larger_than_any_one_part() {
    let padded = partner_xml("", &" ".repeat(1 << 20));
    assert_eq!(read_all(&aggregate("", &padded.repeat(5))).unwrap().len(), 5);
}
