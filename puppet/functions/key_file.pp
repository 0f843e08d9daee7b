# @summary The text of a Matric key file.
# @param keys The first seals, and all open.
# @return The text.
function matric::key_file(Array[Matric::Key, 1] $keys) >> Sensitive[String] {
  Sensitive("matric-keys 1\n${keys.join("\n")}\n")
}
