# @summary A gateway, on a partner's host. It needs none of the other classes.
#
# @param url Where people reach the site.
# @param saml_key The gateway's key and certificate for SAML.
# @param cookie_keys The first seals cookies, and all open them.
# @param tls The public key and certificate chain. Without it, set `server.trusted_proxies` in `settings`.
# @param upstream Where the application listens. Without it, the gateway only answers nginx.
# @param portals The metadata of each portal's identity provider, as XML, by the portal's name.
# @param hubs The names of those portals whose identity provider is a hub. Dropping a name does not undo that.
# @param settings Tables of `gateway.toml`, merged over those that the module writes.
# @param files Files that the settings name, by their name in `/var/lib/matric-gateway/files`.
class matric::gateway (
  Stdlib::HTTPUrl $url,
  Sensitive[Matric::Pem] $saml_key,
  Sensitive[Array[Matric::Key, 1]] $cookie_keys,
  Optional[Sensitive[Matric::Pem]] $tls = undef,
  Optional[Stdlib::HTTPUrl] $upstream = undef,
  Hash[Pattern[/\A[a-z0-9][a-z0-9-]*\z/], Pattern[/EntityDescriptor/]] $portals = {},
  Array[String[1]] $hubs = [],
  Hash[String[1], Hash] $settings = {},
  Sensitive[Hash[Pattern[/\A\w[\w.-]*\z/], String]] $files = Sensitive({}),
) {
  include matric::base
  include matric::package

  $user = 'matric-gateway'
  $folder = "/var/lib/${user}"
  $saml = matric::split_pem($saml_key.unwrap)
  $own = {
    'version'     => 1,
    'url'         => $url,
    'application' => delete_undef_values({ 'upstream' => $upstream }),
    'server'      => if $tls { Hash(['tls_certificate', 'keys/tls.pem', 'tls_key', 'keys/tls.pem']) } else { {} },
  }

  file { ['keys', 'files', 'portals'].map |$name| { "${folder}/${name}" }:
    ensure  => directory,
    owner   => $user,
    group   => $user,
    mode    => '0700',
    require => Package['matric'],
  }

  # A running gateway follows this one.
  if $tls {
    matric::secret { "${folder}/keys/tls.pem":
      owner   => $user,
      content => $tls,
      before  => Service[$user],
    }
  }
  $read_at_start = Hash($files.unwrap.map |$name, $text| { ["files/${name}", $text] }) + {
    'keys/saml.key' => $saml['private_key'],
    'keys/saml.crt' => $saml['certificate'],
    'keys/sealing'  => matric::key_file($cookie_keys.unwrap).unwrap,
  }
  $read_at_start.each |$path, $text| {
    matric::secret { "${folder}/${path}":
      owner   => $user,
      content => Sensitive($text),
      notify  => Service[$user],
    }
  }

  file { "${folder}/gateway.toml":
    content => "# Managed by Puppet.\n${to_toml(deep_merge($own, $settings))}",
    owner   => $user,
    group   => $user,
    mode    => '0600',
    require => Package['matric'],
  }
  ~> service { $user:
    ensure => running,
    enable => true,
  }

  $portals.each |$name, $metadata| {
    $source = "${folder}/portals/${name}.xml"
    $portal = "matric --dir ${folder} gateway portal"
    $options = if $name in $hubs { "${name} --idp ${source} --hub" } else { "${name} --idp ${source}" }
    $applied = if $name in $hubs { "${source}.applied-as-hub" } else { "${source}.applied" }
    file { $source:
      content => $metadata,
      owner   => $user,
      group   => $user,
      mode    => '0600',
    }
    -> exec { "trust the portal ${name}":
      command  => "{ ${portal} set ${options} || ${portal} add ${options}; } && cp ${source} ${applied}",
      unless   => "cmp -s ${source} ${applied}",
      provider => shell,
      user     => $user,
      cwd      => '/',
      path     => ['/usr/bin', '/bin'],
      require  => Service[$user],
    }
  }
}
