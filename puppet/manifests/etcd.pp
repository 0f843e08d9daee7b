# @summary The etcd in which Patroni elects the primary. Only a host's member key is admitted.
# @api private
class matric::etcd {
  assert_private()

  $settings = '/etc/matric/etcd.env'
  $key = '/etc/matric/etcd.pem'

  # With Debian's Type=notify, the first host's start would wait for the others.
  matric::daemon { 'etcd':
    package => 'etcd-server',
    unit    => @("UNIT"),
      [Unit]
      ConditionPathExists=${settings}
      [Service]
      Type=exec
      EnvironmentFile=${settings}
      Restart=always
      RestartSec=2
      | UNIT
  }
  ensure_packages(['etcd-client'])

  matric::secret { $key:
    owner   => 'etcd',
    content => Sensitive($matric::host_keys.unwrap[$matric::host]['member']),
    require => Package['etcd-server'],
    notify  => Service['etcd'],
  }
  -> file { $settings:
    content => epp('matric/etcd.env.epp', { 'key' => $key }),
    mode    => '0644',
    notify  => Service['etcd'],
  }
  File[$matric::ca_file] ~> Service['etcd']

  file { '/etc/matric/etcdctl.env':
    mode    => '0644',
    content => @("ENV"),
      export ETCDCTL_ENDPOINTS=https://${matric::host}:2379
      export ETCDCTL_CACERT=${matric::ca_file} ETCDCTL_CERT=${key} ETCDCTL_KEY=${key}
      | ENV
  }
}
