# @summary A file that only its owner can read, and that no diff, report or file bucket shows.
# @api private
#
# @param owner Its user and group.
# @param content Its text.
define matric::secret (
  String[1] $owner,
  Sensitive[String] $content,
) {
  file { $title:
    ensure    => file,
    content   => $content,
    owner     => $owner,
    group     => $owner,
    mode      => '0600',
    show_diff => false,
    backup    => false,
  }
}
