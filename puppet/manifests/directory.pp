# @summary OpenLDAP over TLS. Every directory host is a provider, and a consumer of all the others.
class matric::directory {
  include matric
  include matric::package

  $config = '/etc/matric/slapd.conf'
  $seed = '/etc/matric/seed.ldif'
  $data = '/var/lib/ldap/matric'
  $secrets = $matric::passwords.unwrap
  $accounts = Hash(['reader', 'writer', 'replicator'].map |$name| {
    [$name, { 'dn' => "cn=matric-${name},ou=services,${matric::base_dn}", 'password' => $secrets["directory_${name}"] }]
  })
  # A rebuilt host has a new key, and so a new ID. With its old one it would skip the changes that it once made.
  $ids = Hash($matric::with['directory'].keys.map |$name| {
    $certificate = matric::split_pem($matric::host_keys.unwrap[$name]['server'])['certificate']
    [$name, Integer("0x${sha256($certificate)[0, 7]}", 16) % 4095 + 1]
  })
  if $ids.values.unique.size < $ids.size {
    fail("two directory hosts have the same server ID, in ${ids}; make new keys for one with `bin/secrets host`")
  }

  matric::daemon { 'slapd':
    package => 'slapd',
    unit    => epp('matric/slapd.service.epp', { 'config' => $config, 'data' => $data }),
  }
  ensure_packages(['ldap-utils'], { 'install_options' => ['--no-install-recommends'] })
  # The package has the schemas.
  [Package['matric'], File[$matric::ca_file]] ~> Service['slapd']

  matric::secret {
    default:
      owner   => 'openldap',
      require => Package['slapd'],
      before  => Exec['seed the directory'],
    ;
    $seed: content => Sensitive(epp('matric/seed.ldif.epp', { 'accounts' => $accounts }));
    '/etc/matric/slapd.pem':
      content => Sensitive($matric::host_keys.unwrap[$matric::host]['server']),
      notify  => Service['slapd'],
    ;
    $config:
      content => Sensitive(epp('matric/slapd.conf.epp', { 'accounts' => $accounts, 'data' => $data, 'id' => $ids[$matric::host] })),
      notify  => Service['slapd'],
    ;
  }
  file { $data:
    ensure  => directory,
    owner   => 'openldap',
    group   => 'openldap',
    mode    => '0700',
    require => Package['slapd'],
  }
  -> exec { 'seed the directory':
    command => "/usr/sbin/slapadd -w -f ${config} -l ${seed} || { rm -f ${data}/data.mdb; false; }",
    creates => "${data}/data.mdb",
    user    => 'openldap',
    path    => ['/usr/bin', '/bin'],
    require => Package['matric'],
    before  => Service['slapd'],
  }

  $accounts.each |$name, $account| {
    $stem = "/etc/matric/directory-${name}"
    $hash = matric::ssha($account['password'])
    matric::secret {
      default: owner => 'root';
      $stem: content => Sensitive($account['password']);
      "${stem}.ldif": content => Sensitive("dn: ${account['dn']}\nchangetype: modify\nreplace: userPassword\nuserPassword: ${hash}\n");
    }
    -> exec { "set the password of the directory's ${name}":
      command => "ldapmodify -Q -Y EXTERNAL -H ldapi:/// -f ${stem}.ldif",
      unless  => "ldapwhoami -x -H ldapi:/// -D ${account['dn']} -y ${stem}",
      path    => ['/usr/bin', '/bin'],
      require => [Service['slapd'], Package['ldap-utils']],
    }
  }
}
