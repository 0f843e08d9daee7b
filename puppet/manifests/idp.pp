# @summary A node's identity provider: its keys, sessions and partners.
#
# @param signing_keys All are in the metadata, and the active one signs.
# @param pairwise_key The secret behind `pairwise-id` and persistent NameIDs. It can never change.
# @param partners By entityID. One that is dropped from here stays; `ensure: absent` removes it. A new host or
#   source needs `replace: true`.
# @param entity_id By default `URL/idp/metadata`.
# @param idle_minutes A session ends after this long without use.
# @param absolute_hours A session ends this long after the password was given.
class matric::idp (
  Sensitive[Struct[{ active => Matric::Pem, Optional[next] => Matric::Pem, Optional[previous] => Matric::Pem }]] $signing_keys,
  Sensitive[Matric::Key] $pairwise_key,
  Hash[String[1], Matric::Partner] $partners = {},
  Optional[String[1, 256]] $entity_id = undef,
  Optional[Integer[1]] $idle_minutes = undef,
  Optional[Integer[1, 720]] $absolute_hours = undef,
) {
  assert_private('matric::idp comes with the role `node`; include the class matric')

  $tables = {
    'idp'      => delete_undef_values({ 'entity_id' => $entity_id }),
    'sessions' => delete_undef_values({ 'idle_minutes' => $idle_minutes, 'absolute_hours' => $absolute_hours }),
  }

  # Some partners read only the first certificate.
  $keys = ['active', 'next', 'previous'].filter |$state| { $state in $signing_keys.unwrap.keys }.map |$state| {
    matric::split_pem($signing_keys.unwrap[$state]) + { 'state' => $state, 'since' => 0 }
  }
  matric::secret {
    default:
      owner  => 'matric',
      before => Service['matric'],
    ;
    '/var/lib/matric/keys/signing.json': content => Sensitive(to_json({ 'version' => 1, 'keys' => $keys }));
    '/var/lib/matric/keys/pairwise': content => matric::key_file([$pairwise_key.unwrap]);
  }

  $partners.each |$id, $partner| {
    $described = ['endpoint', 'name', 'logout_url'].any |$key| { $key in $partner.keys }
    $is_whole = if $partner['metadata'] { !$described } else { 'endpoint' in $partner.keys }
    unless $is_whole or $partner['ensure'] == 'absent' {
      fail("the partner ${id} needs either `metadata`, or `endpoint` with any `name` and `logout_url`")
    }
  }

  $converge = '/usr/local/sbin/matric-converge'
  file {
    default:
      mode   => '0644',
      before => Exec['matric-converge'],
    ;
    '/etc/matric/partners.json': content => to_json_pretty($partners);
    '/etc/systemd/system/matric-converge.service': content => file('matric/matric-converge.service');
    $converge:
      content => file('matric/matric-converge'),
      mode    => '0755',
    ;
  }
  # The first hosts have no database until enough of the others are there. The unit then keeps trying.
  exec { 'matric-converge':
    command  => "runuser -u matric ${converge} || { test $? = 75 && systemctl restart matric-converge; }",
    unless   => "systemctl is-active matric-converge | grep -q ^activ || runuser -u matric -- ${converge} --check",
    provider => shell,
    path     => ['/usr/sbin', '/usr/bin', '/sbin', '/bin'],
    cwd      => '/',
    require  => Service['matric'],
  }
}
