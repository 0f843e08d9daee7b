<Attributes xmlns="urn:mace:shibboleth:2.0:attribute-map"
            xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <Attribute id="subject-id" name="urn:oasis:names:tc:SAML:attribute:subject-id">
    <AttributeDecoder xsi:type="ScopedAttributeDecoder" caseSensitive="false"/>
  </Attribute>
  <Attribute id="eppn" name="urn:oid:1.3.6.1.4.1.5923.1.1.1.6">
    <AttributeDecoder xsi:type="ScopedAttributeDecoder" caseSensitive="false"/>
  </Attribute>
  <Attribute id="groups" name="urn:oid:1.3.6.1.4.1.5923.1.5.1.1"/>
  <Attribute id="assurance" name="urn:oid:1.3.6.1.4.1.5923.1.1.1.11"/>
  <Attribute id="sn" name="urn:oid:2.5.4.4"/>
</Attributes>
