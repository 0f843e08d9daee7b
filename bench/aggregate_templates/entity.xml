<md:EntityDescriptor entityID="{id}">
<md:Extensions><mdrpi:RegistrationInfo registrationAuthority="https://federation.example.org"/>
<mdattr:EntityAttributes>
<saml:Attribute Name="http://macedir.org/entity-category" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri">
<saml:AttributeValue>http://refeds.org/category/research-and-scholarship</saml:AttributeValue>
</saml:Attribute></mdattr:EntityAttributes></md:Extensions>
<md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<md:Extensions><mdui:UIInfo>
{texts}<mdui:Logo height="64" width="64">https://{host}/logo.png</mdui:Logo></mdui:UIInfo></md:Extensions>
<md:KeyDescriptor use="signing"><ds:KeyInfo><ds:X509Data><ds:X509Certificate>
{signing}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></md:KeyDescriptor>
<md:KeyDescriptor use="encryption"><ds:KeyInfo><ds:X509Data><ds:X509Certificate>
{encryption}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></md:KeyDescriptor>
<md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://{host}/Shibboleth.sso/SLO/HTTP-Redirect"/>
<md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://{host}/Shibboleth.sso/SLO/HTTP-POST"/>
<md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://{host}/Shibboleth.sso/SLO/SOAP"/>
<md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:transient</md:NameIDFormat>
<md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:persistent</md:NameIDFormat>
<md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://{host}/Shibboleth.sso/SAML2/HTTP-POST" index="0"/>
<md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact" Location="https://{host}/Shibboleth.sso/SAML2/HTTP-Artifact" index="1"/>
<md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:PAOS" Location="https://{host}/Shibboleth.sso/SAML2/PAOS" index="2"/>
<md:AttributeConsumingService index="0"><md:ServiceName xml:lang="en">{host}</md:ServiceName>
<md:RequestedAttribute FriendlyName="eduPersonPrincipalName" Name="urn:oid:1.3.6.1.4.1.5923.1.1.1.6" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="true"/>
<md:RequestedAttribute FriendlyName="mail" Name="urn:oid:0.9.2342.19200300.100.1.3" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="true"/>
<md:RequestedAttribute FriendlyName="displayName" Name="urn:oid:2.16.840.1.113730.3.1.241" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="true"/>
<md:RequestedAttribute FriendlyName="givenName" Name="urn:oid:2.5.4.42" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="true"/>
<md:RequestedAttribute FriendlyName="sn" Name="urn:oid:2.5.4.4" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="true"/>
<md:RequestedAttribute FriendlyName="eduPersonScopedAffiliation" Name="urn:oid:1.3.6.1.4.1.5923.1.1.1.9" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" isRequired="true"/>
</md:AttributeConsumingService></md:SPSSODescriptor>
<md:Organization><md:OrganizationName xml:lang="en">Owner of {host}</md:OrganizationName>
<md:OrganizationDisplayName xml:lang="en">Owner of {host}</md:OrganizationDisplayName>
<md:OrganizationURL xml:lang="en">https://{host}/</md:OrganizationURL></md:Organization>
<md:ContactPerson contactType="technical"><md:GivenName>Service desk</md:GivenName><md:EmailAddress>mailto:technical@{host}</md:EmailAddress></md:ContactPerson>
<md:ContactPerson contactType="support"><md:GivenName>Service desk</md:GivenName><md:EmailAddress>mailto:support@{host}</md:EmailAddress></md:ContactPerson>
<md:ContactPerson contactType="administrative"><md:GivenName>Service desk</md:GivenName><md:EmailAddress>mailto:administrative@{host}</md:EmailAddress></md:ContactPerson>
</md:EntityDescriptor>
