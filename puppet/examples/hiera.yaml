version: 5
hierarchy:
  - name: The whole service
    datadir: /etc/puppet
    path: matric.yaml
    data_hash: yaml_data
