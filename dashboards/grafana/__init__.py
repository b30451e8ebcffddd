"""Grafana dashboards and alert rules as code, their provisioning files, and pushing them."""
