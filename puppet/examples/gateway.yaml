# A partner's gateway. Add to this file:
#   the output of `bin/secrets gateway apply.example.org`
#   matric::gateway::tls, the public key and certificate chain in one PEM text
#   matric::gateway::portals, with the identity provider's metadata under `main`
classes: [matric::gateway]

matric::gateway::url: https://apply.example.org
matric::gateway::upstream: http://127.0.0.1:3000
matric::gateway::settings:
  branding:
    name: Example Admissions
matric::package::source: /root/matric.deb
matric::base::time_servers: [ntp.example.org]
