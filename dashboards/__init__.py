"""Everything people look at: Grafana, the built-in pages and fault statistics."""
