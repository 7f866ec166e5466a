"""The fleet on Kafka: the wire format, the producer, time alignment and the worker."""
