"""The broker: queues of chunk ids, notes that jobs have ended, and the workers' sign of life.

Nothing here is the truth. A lost message is sent again and a lost note is made up for by polling.
"""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import contextmanager

import redis
import redis.asyncio
from celery import Celery
from kombu import Producer, Queue
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from hivfit_store import lanes
from hivfit_store.broker_address import for_kombu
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
    address = for_kombu(settings.broker_url)
    app = Celery("hivfit", set_as_current=False)
    app.conf.update(
        # Unlike `broker_url`, these two do not yield to another project's CELERY_BROKER_URL.
        broker_read_url=address.url,
        broker_write_url=address.url,
        broker_use_ssl=address.tls or False,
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
            # With this and `no_declare` a worker stores nothing, and so can empty a full broker.
            "ack_emulation": False,
            **address.transport_options,
        },
        task_queues=[
            Queue(name, routing_key=name, no_declare=True)
            for name in map(queue_name, range(lanes.COUNT))
        ],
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
        self._probe = settings.broker_prefix + "probe"
        self._celery = celery_app(settings)
        self._redis = redis.Redis.from_url(
            self._url,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )

    @contextmanager
    def _commands(self) -> Iterator[redis.Redis]:
        """After a failover, an open connection still leads to the old master, which refuses."""
        try:
            yield self._redis
        except redis.ResponseError:
            self._redis.connection_pool.disconnect(inuse_connections=False)
            raise

    def publish(self, lane: int, chunk_ids: Sequence[str]) -> None:
        """Offer chunks to the workers, if the broker takes them."""
        if not chunk_ids:
            return
        try:
            with self._celery.producer_or_acquire() as producer:
                try:
                    self._send(producer, lane, chunk_ids)
                except Exception:
                    producer.connection.collect()
                    raise
        # The chunks are stored, so whatever a client raises must not fail the caller.
        except Exception as error:
            logger.warning("Chunks will be sent once the broker is back: %s", error)

    def _send(self, producer: Producer, lane: int, chunk_ids: Sequence[str]) -> None:
        with producer.batch():
            for chunk_id in chunk_ids:
                self._celery.send_task(
                    TASK,
                    (chunk_id,),
                    task_id=chunk_id,
                    queue=queue_name(lane),
                    producer=producer,
                    ignore_result=True,
                )

    def next_in_lane(self, lane: int) -> str | None:
        """The id of the chunk that has waited longest."""
        with self._commands() as client:
            message = client.lindex(self._prefix + queue_name(lane), -1)
        return None if message is None else str(json.loads(message)["headers"]["id"])

    def announce(self, job_ids: Sequence[str]) -> None:
        """Wake the requests that wait for these jobs, if the broker can be reached."""
        if not job_ids:
            return
        try:
            with self._commands() as client, client.pipeline(transaction=False) as both:
                # A replica would take the note and keep it to itself. It refuses the deletion.
                both.delete(self._probe)
                both.publish(self._notes, " ".join(job_ids))
                both.execute()
        except Exception as error:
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
        with self._commands() as client:
            client.set(self._sign_of_life, 1, ex=_SIGN_OF_LIFE_SECONDS)

    def check(self) -> None:
        """Raise `SetupError` unless the broker takes writes and a worker has lately been there."""
        try:
            with self._commands() as client:
                client.set(self._probe, 1, ex=1)
                alive = client.exists(self._sign_of_life)
        except redis.ReadOnlyError as error:
            raise SetupError(
                "broker_read_only",
                "The broker is a replica, and refuses writes. Unless a failover is under way, "
                "point HIVFIT_BROKER_URL at the master.",
            ) from error
        except redis.OutOfMemoryError as error:
            raise SetupError(
                "broker_full",
                "The broker is over its `maxmemory`, and refuses writes. Raise that limit, or "
                "remove other programs' keys.",
            ) from error
        except redis.ResponseError as error:
            raise SetupError("broker_unavailable", f"The broker refuses: {error}") from error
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
