apiVersion: 1
providers:
- name: girderwatch
  type: file
  folder: girderwatch
  folderUid: girderwatch
  allowUiUpdates: false
  updateIntervalSeconds: 30
  options:
    path: /etc/grafana/provisioning/dashboards/girderwatch
