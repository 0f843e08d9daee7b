<?php
$metadata['https://simplesamlphp.example.org/idp'] = [
    'host' => '__DEFAULT__',
    'auth' => 'ldap',
    'privatekey' => 'idp.key',
    'certificate' => 'idp.crt',
    'saml20.sign.response' => true,
    'saml20.sign.assertion' => false,
    'attributes.NameFormat' => 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri',
    'authproc' => [100 => ['class' => 'core:AttributeMap', 'name2oid']],
];
