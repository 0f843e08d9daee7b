<?php
$config = [
    'people' => [
        'exampleauth:UserPass',
        'zoe:only for tests' => [
            'eduPersonPrincipalName' => 'zoe@school.example',
            'mail' => 'zoe@mail.example',
            'sn' => 'Ødegård',
        ],
    ],
];
