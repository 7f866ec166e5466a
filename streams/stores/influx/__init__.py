"""The store on InfluxDB 1 or 2, for a fleet. `docs/storage.md` tabulates the schema."""
