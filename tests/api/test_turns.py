"""Who gets the next helper, and which answers are kept."""

import asyncio

from hivfit_api.offloading import pool
from hivfit_api.offloading.cache import Cache
from hivfit_api.offloading.errands import Head, Reply
from hivfit_api.offloading.turns import Lane, Turns
from hivfit_api.spool import PIECE_BYTES, Spool
from hivfit_store.settings import Settings


def order_of_service(lanes, leaving=()):
    async def serve():
        turns, order = Turns(most_long=1), []
        places = [turns.join(lane) for lane in lanes]
        for index in leaving:
            places[index].cancel()
        while turns.is_wanted():
            lane, turn = turns.call_next()
            order.append(places.index(turn))
            turns.end(lane)
        return order

    return asyncio.run(serve())


def test_owners_alternate_however_many_requests_and_lanes_each_has():
    plots, imports, other = Lane("a", "GET", False), Lane("a", "import", False), Lane("b", "", True)
    lanes = [plots, plots, plots, imports, other, other]
    assert order_of_service(lanes) == [0, 4, 3, 5, 1, 2]
    assert order_of_service(lanes, leaving=[0, 4, 5]) == [1, 3, 2]


class Pretend:
    """A helper that starts when the test lets it."""

    is_fit_for_more = True

    def __init__(self, settings):
        pass

    async def prepare(self, load):
        await load()

    def close(self):
        pass


async def settle():
    for _ in range(50):
        await asyncio.sleep(0)


def test_long_requests_never_take_the_helpers_of_short_ones(monkeypatch):
    monkeypatch.setattr(pool, "HelperProcess", Pretend)

    async def scene():
        starts, at_work = asyncio.Semaphore(1), []
        helpers = pool.Helpers(Settings(database_url="sqlite:///unused"), starts.acquire)

        async def hold(owner, is_long):
            async with helpers.turn(Lane(owner, "import", is_long)):
                at_work.append(owner)
                await asyncio.Event().wait()

        async with helpers.turn(Lane("first", "import", False)):
            pass
        tasks = [asyncio.create_task(hold(owner, True)) for owner in "abc"]
        await settle()
        assert at_work == []
        for _ in range(10):
            starts.release()
        await settle()
        assert at_work == ["a", "b"]
        tasks += [asyncio.create_task(hold(owner, False)) for owner in "aayz"]
        await settle()
        assert sorted(at_work[2:]) == ["a", "y"]
        tasks[0].cancel()
        await settle()
        assert at_work[4:] == ["c"]
        await helpers.close()

    asyncio.run(scene())


def reply(size, status=200):
    body = Spool()
    body.write(bytes(size))
    return Reply(Head(status), body)


def test_the_answer_asked_for_longest_ago_makes_room():
    cache = Cache(capacity=3 * (PIECE_BYTES + 1))
    for key in "abc":
        cache.keep("ann", key, reply(PIECE_BYTES + 1))
    assert cache.get("ann", "a")
    cache.keep("ann", "d", reply(1))
    cache.keep("ann", "too large", reply(4 * PIECE_BYTES))
    cache.keep("ann", "refusal", reply(1, status=503))
    cache.keep("ann", None, reply(1))
    keys = [*"abcd", "too large", "refusal", None]
    assert [key for key in keys if cache.get("ann", key)] == ["a", "c", "d"]


def test_the_cache_keeps_few_files_open_and_little_in_memory():
    for size, count in ((PIECE_BYTES + 1, 64), (1, 256)):
        cache = Cache(capacity=10**12)
        for key in range(count + 5):
            cache.keep("ann", str(key), reply(size))
        assert sum(bool(cache.get("ann", str(key))) for key in range(count + 5)) == count
