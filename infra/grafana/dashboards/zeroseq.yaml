# Written by `zeroseq provision`, which will write it again: do not edit.
apiVersion: 1
providers:
- name: zeroseq
  type: file
  folder: zeroseq
  options:
    path: /etc/grafana/provisioning/dashboards/zeroseq
