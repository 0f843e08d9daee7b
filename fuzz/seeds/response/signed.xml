<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:a="urn:oasis:names:tc:SAML:2.0:assertion" ID="_1" Version="2.0" IssueInstant="2030-01-01T12:00:00Z" InResponseTo="_asked"><a:Issuer>https://sp.example.org/metadata</a:Issuer><Status><StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></Status>
<a:Assertion ID="_2" Version="2.0" IssueInstant="2030-01-01T12:00:00Z"><a:Issuer>https://sp.example.org/metadata</a:Issuer>
<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo><CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"><InclusiveNamespaces xmlns="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList="#default a"/></CanonicalizationMethod>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"/>
<Reference URI="#_2"><Transforms><Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/><Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></Transforms>
<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue>AAAA</DigestValue></Reference>
</SignedInfo><SignatureValue>AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQ==</SignatureValue></Signature>
<a:Subject><a:NameID>ada</a:NameID><a:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer"><a:SubjectConfirmationData Recipient="https://sp.example.org/acs" InResponseTo="_asked" NotOnOrAfter="2030-01-01T12:05:00Z"/></a:SubjectConfirmation></a:Subject>
<a:Conditions><a:AudienceRestriction><a:Audience>https://sp.example.org/metadata</a:Audience></a:AudienceRestriction></a:Conditions>
<a:AuthnStatement AuthnInstant="2030-01-01T12:00:00Z"/>
<a:AttributeStatement><a:Attribute Name="subject-id"><a:AttributeValue>ada@example.org</a:AttributeValue></a:Attribute></a:AttributeStatement>
</a:Assertion></Response>
