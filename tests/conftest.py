import signal

import pytest

from dmsms_dask.model.simulator import CostSimulator

# A background job starts with Ctrl-C ignored, and would hand that on to the commands under test.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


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
