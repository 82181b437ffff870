import pytest

from dmsms_dask.model.simulator import CostSimulator


@pytest.fixture
def simulated(monkeypatch):
    """Cuts even a small study into many chunks, and lists how many samples each call makes."""
    counts, sample = [], CostSimulator.sample

    def counted(self, alternatives, first, count, stream=0):
        counts.append(int(sum(count)))
        return sample(self, alternatives, first, count, stream)

    monkeypatch.setattr(CostSimulator, "sample", counted)
    monkeypatch.setattr(CostSimulator, "chunk_size", lambda self, total, each: 4096)
    return counts
