# @summary Takes a PEM text apart.
# @param pem A key and its certificate.
# @return The key, and the first certificate.
function matric::split_pem(Matric::Pem $pem) >> Struct[{ private_key => String, certificate => String }] {
  {
    'private_key' => "${pem.match(/-----BEGIN [A-Z ]*PRIVATE KEY-----[^-]+-----END [A-Z ]+-----/)[0]}\n",
    'certificate' => "${pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/)[0]}\n",
  }
}
