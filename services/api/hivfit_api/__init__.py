"""The HTTP API. It checks, stores and queues; it never compiles or solves."""
