"""Whatever is edited and asked for, a run with the cache ends as a run without it does."""

from collections import Counter

from tests.store.seeded import play_round


def test_seeded_rounds(tmp_path):
    states = sum((play_round(seed, tmp_path / str(seed)) for seed in range(20)), Counter())
    assert states["reused"] > 50 and states["never-demanded"] > 50 and states["failed"] > 0
