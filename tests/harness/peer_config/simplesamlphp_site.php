<?php
// A small site on SimpleSAMLphp, as a router for PHP's own web server.
$path = parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH);
if (str_starts_with($path, '/simplesaml/')) {
    return false;
}
require '/usr/share/simplesamlphp/lib/_autoload.php';
header('Content-Type: text/plain; charset=utf-8');
$site = new \SimpleSAML\Auth\Simple('site');
if ($path === '/logout') {
    $site->logout('$origin/goodbye');
} elseif ($path === '/goodbye') {
    echo 'Signed out';
} else {
    $site->requireAuth(['ReturnTo' => '$origin/secure/']);
    foreach ($site->getAttributes() as $name => $values) {
        echo $name, '=', implode(';', $values), "\n";
    }
}
