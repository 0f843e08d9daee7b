# A service that survives the loss of any one host. Add to this file:
#   the output of `bin/secrets service ca.pem id.example.org id{1,2,3}.example.org`
#   matric::load_balancer::tls, the public key and certificate chain in one PEM text
classes: [matric]

matric::url: https://id.example.org
matric::scope: example.org
matric::hosts:
  id1.example.org: {address: 192.0.2.11}
  id2.example.org: {address: 192.0.2.12}
  id3.example.org: {address: 192.0.2.13}
matric::load_balancer::address: 192.0.2.10
matric::package::source: /root/matric.deb
matric::base::time_servers: [ntp.example.org]
matric::registry::mail_host: smtp.example.org

matric::settings:
  branding:
    name: Example ID
    support_email: help@example.org

matric::idp::partners:
  https://apply.example.org/sp:
    endpoint: https://apply.example.org/saml/acs
    name: Example Admissions
    release: [mail, displayName]
    consent: exempt
  https://old.example.org/sp:
    ensure: absent
