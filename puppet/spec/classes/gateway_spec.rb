require_relative '../spec_helper'

describe 'matric::gateway' do
  with_example 'gateway', 'matric::gateway::portals': { 'main' => '<EntityDescriptor/>', 'proxy' => '<EntityDescriptor/>' },
                          'matric::gateway::hubs': ['proxy']

  it { is_expected.to compile }
  it { is_expected.to contain_exec('trust the portal main').with_user('matric-gateway') }
  it { is_expected.to contain_exec('trust the portal main').with_command(/set main --idp \S+ \|\| /) }
  it { is_expected.to contain_exec('trust the portal proxy').with_command(/set proxy .* --hub .* add proxy .* --hub/) }
  it { is_expected.not_to contain_service('matric') }
  it { expect(exposed).to be_empty }

  it 'keeps the key out of the certificate that it publishes' do
    expect(text('/var/lib/matric-gateway/keys/saml.crt')).to start_with('-----BEGIN CERTIFICATE').and satisfy { |pem| !pem.include?('PRIVATE') }
  end
end
