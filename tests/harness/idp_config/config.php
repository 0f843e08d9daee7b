<?php
// SimpleSAMLphp's settings as an identity provider.
$config = [
    'baseurlpath' => '$origin/',
    'certdir' => '$folder/',
    'tempdir' => '$folder/',
    'metadatadir' => '$folder/',
    'attributenamemapdir' => '/etc/simplesamlphp/attributemap/',
    'secretsalt' => 'only for tests',
    'timezone' => 'UTC',
    'logging.handler' => 'errorlog',
    'admin.checkforupdates' => false,
    'errorreporting' => false,
    'enable.saml20-idp' => true,
    'module.enable' => ['exampleauth' => true],
    'session.cookie.secure' => false,
    'session.phpsession.savepath' => '$folder',
    'metadata.sources' => [['type' => 'flatfile'], ['type' => 'xml', 'file' => '$folder/sp.xml']],
];
