<?php
$config = [
    'site' => [
        'saml:SP',
        'entityID' => '$entity_id',
        'idp' => '$idp',
        'privatekey' => 'sp.key',
        'certificate' => 'sp.crt',
        'assertion.encryption' => true,
        'redirect.sign' => true,
        'sign.logout' => true,
        'validate.logout' => true,
    ],
];
