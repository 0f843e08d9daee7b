lookup_options:
  '^matric::(.+::)?(.+_keys?|.*passwords?|files|tls)$':
    convert_to: Sensitive
