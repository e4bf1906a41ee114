import time

from hivfit.deadline import within


def test_time_off_the_processor_does_not_count():
    """As when a busy machine runs other work."""

    def waiting():
        for _ in range(12):
            time.sleep(0.1)
        return "done"

    assert within(1, waiting) == "done"
