<AuthnRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion" ID="_1" Version="2.0" IssueInstant="2030-01-01T12:00:00Z" Destination="https://id.example.org/sso" AssertionConsumerServiceURL="https://sp.example.org/acs" ForceAuthn="1">
<a:Issuer>https://sp.example.org/metadata</a:Issuer>
<a:Subject><a:NameID Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent">ada</a:NameID></a:Subject>
<NameIDPolicy AllowCreate="true"/>
<RequestedAuthnContext Comparison="minimum"><a:AuthnContextClassRef>urn:a</a:AuthnContextClassRef></RequestedAuthnContext>
<Scoping ProxyCount="1"><IDPList><IDPEntry ProviderID="urn:a"/></IDPList></Scoping>
</AuthnRequest>
