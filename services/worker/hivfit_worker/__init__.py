"""The Celery worker: it runs chunks, keeps their leases and repairs faults."""
