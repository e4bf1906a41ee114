"""The broker: queues of chunk ids, notes that jobs have ended, and the workers' sign of life.

Nothing here is the truth. A lost message is sent again and a lost note is made up for by polling.
"""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Sequence

import redis
import redis.asyncio
from celery import Celery
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from hivfit_store import lanes
from hivfit_store.errors import SetupError
from hivfit_store.settings import Settings

TASK = "hivfit.run_chunk"
BROKER_ERRORS = (redis.RedisError, KombuError, OSError)

_TIMEOUT_SECONDS = 2
_SIGN_OF_LIFE_SECONDS = 10
_PING_SECONDS = 2.0
_MOST_PINGS = 3
_SUBSCRIBE_SECONDS = 10

logger = logging.getLogger(__name__)


def queue_name(lane: int) -> str:
    return f"chunks.{lane}"


def celery_app(settings: Settings) -> Celery:
    """Celery as a plain carrier: early acknowledgement, no results, no retries of its own."""
    url = settings.broker_url.replace("unix://", "redis+socket://", 1)
    app = Celery("hivfit", set_as_current=False)
    app.conf.update(
        # Unlike `broker_url`, these two do not yield to another project's CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl={"ssl_cert_reqs": "required"} if url.startswith("rediss:") else False,
        broker_transport_options={
            "global_keyprefix": settings.broker_prefix,
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "max_retries": 0,
            # How soon a worker replaces a connection that has fallen silent.
            "health_check_interval": _TIMEOUT_SECONDS,
            "queue_order_strategy": "round_robin",
            # Or else each lane is four lists.
            "priority_steps": [0],
        },
        task_queues={
            queue_name(lane): {"routing_key": queue_name(lane)} for lane in range(lanes.COUNT)
        },
        task_default_queue=queue_name(0),
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


class Broker:
    def __init__(self, settings: Settings) -> None:
        self._url = settings.broker_url
        self._prefix = settings.broker_prefix
        self._notes = settings.broker_prefix + "ended"
        self._sign_of_life = settings.broker_prefix + "worker"
        self._celery = celery_app(settings)
        self._redis = redis.Redis.from_url(
            self._url,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )

    def publish(self, lane: int, chunk_ids: Sequence[str]) -> None:
        """Offer chunks to the workers, if the broker can be reached."""
        if not chunk_ids:
            return
        try:
            with self._celery.producer_or_acquire() as producer, producer.batch():
                for chunk_id in chunk_ids:
                    self._celery.send_task(
                        TASK,
                        (chunk_id,),
                        task_id=chunk_id,
                        queue=queue_name(lane),
                        producer=producer,
                        ignore_result=True,
                    )
        except BROKER_ERRORS as error:
            logger.warning("Chunks will be sent once the broker is back: %s", error)

    def next_in_lane(self, lane: int) -> str | None:
        """The id of the chunk that has waited longest."""
        message = self._redis.lindex(self._prefix + queue_name(lane), -1)
        return None if message is None else str(json.loads(message)["headers"]["id"])

    def announce(self, job_ids: Sequence[str]) -> None:
        """Wake the requests that wait for these jobs, if the broker can be reached."""
        if not job_ids:
            return
        try:
            self._redis.publish(self._notes, " ".join(job_ids))
        except BROKER_ERRORS as error:
            logger.warning("Could not announce the end of a job: %s", error)

    async def announcements(self) -> AsyncIterator[str]:
        """The ids of jobs as they end, until the connection breaks or falls silent."""
        client = redis.asyncio.Redis.from_url(
            self._url, socket_timeout=None, socket_connect_timeout=_TIMEOUT_SECONDS
        )
        async with client, client.pubsub() as subscription:
            async with asyncio.timeout(_SUBSCRIBE_SECONDS):
                await subscription.subscribe(self._notes)
            # Pings are counted and not timed, so that a busy process does not blame the broker.
            unanswered = 0
            while unanswered <= _MOST_PINGS:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message is None:
                    unanswered += 1
                    await subscription.ping()
                    continue
                unanswered = 0
                if message["type"] == "message":
                    for job_id in message["data"].decode().split():
                        yield job_id
            raise redis.TimeoutError("The broker has stopped answering.")

    def show_sign_of_life(self) -> None:
        self._redis.set(self._sign_of_life, 1, ex=_SIGN_OF_LIFE_SECONDS)

    def check(self) -> None:
        """Raise `SetupError` unless the broker answers and a worker has lately been there."""
        try:
            alive = self._redis.exists(self._sign_of_life)
        except BROKER_ERRORS as error:
            raise SetupError("broker_unavailable", f"Cannot reach the broker: {error}") from error
        if not alive:
            raise SetupError(
                "no_worker",
                "No worker is ready. Start one with `hivfit worker`, or wait for it to load.",
            )

    def close(self) -> None:
        self._celery.close()
        self._redis.close()
