<?php
// SimpleSAMLphp's settings.
$config = [
    'baseurlpath' => '$origin/simplesaml/',
    'certdir' => '$folder/',
    'tempdir' => '$folder/',
    'attributenamemapdir' => '/etc/simplesamlphp/attributemap/',
    'secretsalt' => 'only for tests',
    'timezone' => 'UTC',
    'logging.handler' => 'errorlog',
    'admin.checkforupdates' => false,
    'session.cookie.secure' => false,
    'session.phpsession.savepath' => '$folder',
    'metadata.sources' => [['type' => 'xml', 'file' => '$folder/idp.xml']],
];
