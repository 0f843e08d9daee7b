<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ui="urn:oasis:names:tc:SAML:metadata:ui" entityID="https://sp.example.org/metadata" validUntil="2031-01-01T00:00:00Z">
<Extensions><EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute"><Attribute xmlns="urn:oasis:names:tc:SAML:2.0:assertion" Name="category"><AttributeValue>research</AttributeValue></Attribute></EntityAttributes></Extensions>
<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" WantAssertionsSigned="true">
<Extensions><ui:UIInfo><ui:DisplayName xml:lang="en">Admissions</ui:DisplayName><ui:PrivacyStatementURL xml:lang="en">https://sp.example.org/privacy</ui:PrivacyStatementURL></ui:UIInfo></Extensions>
<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>MIIBbjCCARWgAwIBAgIUIfYbOTMpQSt7ttIDH8zQu0spqLgwCgYIKoZIzj0EAwIwDTELMAkGA1UEAwwCc3AwHhcNMjYxMjI0MDYxMjA3WhcNMjYxMjI1MDYxMjA3WjANMQswCQYDVQQDDAJzcDBZMBMGByqGSM49AgEGCCqGSM49AwEHA0IABKyn6G6yMmBlFndulZBm11MRgsgUmJrSJ+wrGyteWM0owgQNs2j3vfAaFNzQ/IvZMSH01fy+UlyDZQmd0IZ5cUmjUzBRMB0GA1UdDgQWBBTVDFPfNW27fTjmozK1cPRZTS/FazAfBgNVHSMEGDAWgBTVDFPfNW27fTjmozK1cPRZTS/FazAPBgNVHRMBAf8EBTADAQH/MAoGCCqGSM49BAMCA0cAMEQCIF5GedRJdOzBkq+UEly9URFigD1+dRaRZvCrY4Ug8q/LAiB6Qdmr5ZcYznD1Vs8+IRR7PcqUicf1U9Yh7BukHnJuaw==</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
<SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sp.example.org/slo" ResponseLocation="https://sp.example.org/done"/>
<NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:persistent</NameIDFormat>
<AssertionConsumerService index="1" isDefault="true" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sp.example.org/acs"/>
<AttributeConsumingService index="0"><RequestedAttribute Name="mail" isRequired="true"/></AttributeConsumingService>
</SPSSODescriptor>
<IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<Extensions><Scope xmlns="urn:mace:shibboleth:metadata:1.0" regexp="false">example.org</Scope></Extensions>
<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sp.example.org/sso"/>
</IDPSSODescriptor>
<Organization><OrganizationDisplayName xml:lang="fr">Université</OrganizationDisplayName></Organization>
</EntityDescriptor>
