# @summary A node's person registry: its mail, terms and password rule.
#
# @param mail_host The SMTP server.
# @param mail_security How the connection to it is protected.
# @param mail_port By default the one that goes with `mail_security`.
# @param mail_from By default `no-reply@SCOPE`.
# @param mail_username The login at the SMTP server.
# @param mail_password Its password.
# @param terms What a new account must accept.
# @param password_min_length The shortest password that people may choose.
class matric::registry (
  Stdlib::Host $mail_host,
  Enum['starttls', 'tls', 'none'] $mail_security = 'starttls',
  Optional[Stdlib::Port] $mail_port = undef,
  Optional[String[3]] $mail_from = undef,
  Optional[String[1]] $mail_username = undef,
  Optional[Sensitive[String[1]]] $mail_password = undef,
  Optional[Struct[{ version => String[1], url => Stdlib::HTTPUrl }]] $terms = undef,
  Optional[Integer[8, 64]] $password_min_length = undef,
) {
  assert_private('matric::registry comes with the role `node`; include the class matric')

  if ($mail_username =~ Undef) != ($mail_password =~ Undef) {
    fail('set both matric::registry::mail_username and mail_password, or neither')
  }
  $tables = delete_undef_values({
    'terms'     => $terms,
    'passwords' => delete_undef_values({ 'min_length' => $password_min_length }),
    'mail'      => delete_undef_values({
      'host'          => $mail_host,
      'security'      => $mail_security,
      'port'          => $mail_port,
      'from'          => $mail_from,
      'username'      => $mail_username,
      'password_file' => if $mail_password { 'keys/mail' },
    }),
  })

  if $mail_password {
    matric::secret { '/var/lib/matric/keys/mail':
      owner   => 'matric',
      content => $mail_password,
      notify  => Service['matric'],
    }
  }
}
