version: 5
hierarchy:
  - name: Defaults
    path: common.yaml
