"""Grafana's dashboards and alert rules as code, over the InfluxDB store."""
