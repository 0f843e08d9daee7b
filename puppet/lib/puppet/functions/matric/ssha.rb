require 'digest'

# Hashes a long random password for slapd. The salt follows from it, so every host gets the same hash.
Puppet::Functions.create_function(:'matric::ssha') do
  dispatch :ssha do
    param 'Matric::Password', :password
    return_type 'String'
  end

  def ssha(password)
    salt = Digest::SHA256.digest("salt #{password}")[0, 8]
    "{SSHA}#{[Digest::SHA1.digest(password.b + salt) + salt].pack('m0')}"
  end
end
