"""Everything that moves data: files, live sources, the simulator, Kafka and the stores."""
