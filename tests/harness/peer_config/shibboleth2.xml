<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
  <OutOfProcess logger="$folder/shibboleth.logger"/>
  <InProcess logger="$folder/shibboleth.logger"/>
  <UnixListener address="$folder/shibd.sock"/>
  <ApplicationDefaults entityID="$entity_id" REMOTE_USER="subject-id">
    <Sessions relayState="ss:mem" checkAddress="false" handlerSSL="false"
              cookieProps="; path=/; HttpOnly" redirectLimit="exact">
      <SSO entityID="$idp">SAML2</SSO>
      <Logout>SAML2 Local</Logout>
      <Handler type="MetadataGenerator" Location="/Metadata" signing="false"/>
    </Sessions>
    <Errors supportContact="root@localhost"/>
    <MetadataProvider type="XML" validate="true" path="$folder/idp.xml"/>
    <AttributeExtractor type="XML" validate="true" path="$folder/attribute-map.xml"/>
    <!-- Debian's policy drops a subject-id whose scope is not in the IdP's metadata. -->
    <AttributeFilter type="XML" validate="true" path="/etc/shibboleth/attribute-policy.xml"/>
    <CredentialResolver type="File" key="$folder/sp.key" certificate="$folder/sp.crt"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" validate="true" path="/etc/shibboleth/security-policy.xml"/>
  <ProtocolProvider type="XML" validate="true" path="/etc/shibboleth/protocols.xml"/>
</SPConfig>
