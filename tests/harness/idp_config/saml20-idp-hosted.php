<?php
$metadata['$origin/idp'] = [
    'host' => '__DEFAULT__',
    'auth' => 'people',
    'privatekey' => 'idp.key',
    'certificate' => 'idp.crt',
    'UIInfo' => ['DisplayName' => ['en' => 'École du Nord']],
    'scope' => ['school.example'],
    'assertion.encryption' => $encrypts,
    'saml20.sign.response' => $encrypts,
    'attributes.NameFormat' => 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri',
    'authproc' => [
        100 => ['class' => 'core:AttributeMap', 'name2oid'],
        // What it says by itself when it is served over https.
        110 => [
            'class' => 'saml:AuthnContextClassRef',
            'AuthnContextClassRef' => 'urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport',
        ],
    ],
];
