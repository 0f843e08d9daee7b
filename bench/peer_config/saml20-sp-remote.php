<?php
$metadata['@{partner}'] = ['AssertionConsumerService' => '@{partner}/acs'];
