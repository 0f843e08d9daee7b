# @summary A Debian package's service, with settings of ours for systemd.
# @api private
#
# The settings come before the package. They hold a condition, so that it cannot start unconfigured.
#
# @param package The package that has the service.
# @param unit The text of the drop-in.
define matric::daemon (
  String[1] $package,
  String[1] $unit,
) {
  file { "/etc/systemd/system/${title}.service.d":
    ensure => directory,
    mode   => '0755',
  }
  file { "/etc/systemd/system/${title}.service.d/matric.conf":
    content => "# Managed by Puppet.\n${unit}",
    mode    => '0644',
    notify  => Service[$title],
  }
  -> package { $package:
    install_options => ['--no-install-recommends'],
  }
  -> service { $title:
    ensure => running,
    enable => true,
  }
}
