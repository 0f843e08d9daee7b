# One host, with SQLite and the private slapd. Add to this file:
#   the output of `bin/secrets service ca.pem id.example.org id1.example.org`
#   matric::load_balancer::tls, the public key and certificate chain in one PEM text
classes: [matric]

matric::url: https://id.example.org
matric::scope: example.org
matric::hosts:
  id1.example.org:
    address: 192.0.2.11
    roles: [node, load_balancer]
matric::package::source: /root/matric.deb
matric::base::time_servers: [ntp.example.org]
matric::registry::mail_host: smtp.example.org
