"""A Celery worker with one task that does nothing: `python -m benchmarks.echo BROKER_URL`."""

import sys

from celery import Celery


def echo(value: int) -> int:
    return value


def echo_app(url: str) -> Celery:
    url = url.replace("unix://", "redis+socket://", 1)
    app = Celery("echo", broker=url, backend=url, set_as_current=False)
    app.task(name="echo", shared=False)(echo)
    return app


if __name__ == "__main__":
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=ERROR"]
    echo_app(sys.argv[1]).worker_main(["--quiet", "worker", "--concurrency=1", *quiet])
