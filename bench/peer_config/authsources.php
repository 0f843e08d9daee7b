<?php
// It binds by a pattern and searches for nobody, which is its fastest way.
$config = ['ldap' => [
    'ldap:LDAP',
    'hostname' => 'ldap://127.0.0.1:@{ldap_port}',
    'port' => @{ldap_port},
    'enable_tls' => false,
    'referrals' => false,
    'dnpattern' => 'uid=%username%,dc=example,dc=org',
    'attributes' => ['uid', 'cn', 'givenName', 'sn', 'displayName', 'mail'],
]];
