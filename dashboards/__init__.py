"""What people see: Grafana boards, the web page and its API, the report and notifications."""
