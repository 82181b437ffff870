"""A plain in-memory Sampler, and normal samples to feed it."""

import pickle

import numpy as np

from dmsms_dask.selection.protocol import Played
from dmsms_dask.selection.tally import concatenate, take, tally_rows


class MemorySampler:
    """Serves `source(alternatives, first, stop, stream)`, and holds callers to the protocol."""

    def __init__(self, source, k, n0, block=2**16, groups_a_task=1024):
        self.source, self.k, self.n0 = source, k, n0
        self.block, self.groups_a_task = block, groups_a_task
        self.drawn = np.full(k, n0)
        self.extends = 0
        self.brackets = []
        self._blocks = None

    @property
    def replications(self):
        return int(self.drawn.sum())

    def map_first_stage(self, reduce):
        reduce = pickle.loads(pickle.dumps(reduce))
        if self._blocks is None:
            blocks = np.split(np.arange(self.k), range(self.block, self.k, self.block))
            self._blocks = [tally_rows(b, self.source(b, 0, self.n0, 0)) for b in blocks]
        return map(reduce, self._blocks)

    def first_samples(self):
        return self.source(np.arange(self.k), 0, self.n0, 0)

    def extend(self, first_stage, first, stop):
        alternatives = first_stage.alternatives
        assert len(alternatives) and (np.diff(alternatives) > 0).all()
        assert (first == self.drawn[alternatives]).all() and (first < stop).all()
        assert (first_stage.count == self.n0).all()
        self.extends += 1
        self.drawn[alternatives] = stop
        (start,) = set(first.tolist())
        if (stop == stop[0]).all():
            return tally_rows(alternatives, self.source(alternatives, start, stop[0], 0))
        pieces = []  # alternatives of about the same length are drawn together
        for rows in np.array_split(np.argsort(stop), len(stop) // 32 + 1):
            samples = self.source(alternatives[rows], start, stop[rows].max(), 0)
            for row, own in zip(rows, samples, strict=True):
                pieces.append(tally_rows(alternatives[[row]], own[None, : stop[row] - start]))
        tally = concatenate(pieces)
        return take(tally, np.argsort(tally.alternatives))

    def play(self, round_number, groups, match):
        assert round_number == len(self.brackets) + 1
        match = pickle.loads(pickle.dumps(match))
        self.brackets.append(groups)
        reached = np.zeros(self.k, np.int64)

        def draw(alternatives, first, stop):
            assert (reached[alternatives] == first).all()
            reached[alternatives] = stop
            return self.source(alternatives, first, stop, round_number - 1)

        tasks = np.split(groups, range(self.groups_a_task, len(groups), self.groups_a_task))
        winners, tallies = zip(*(match(task, draw) for task in tasks), strict=True)
        self.drawn += reached - (self.n0 if round_number == 1 else 0)
        return Played(np.concatenate(winners), concatenate(tallies))


def normal_source(mean, std, seed, correlation=0.0):
    """Normal samples that depend on (seed, stream, alternative, replication) alone."""
    mean = np.asarray(mean, float)
    std = np.broadcast_to(np.asarray(std, float), mean.shape)
    streams = {}

    def source(alternatives, first, stop, stream):
        if stream not in streams:
            streams[stream] = np.random.default_rng([seed, stream]), np.empty((0, len(mean) + 1))
        rng, noise = streams[stream]
        if stop > len(noise):
            more = rng.standard_normal((max(stop - len(noise), len(noise) // 2), len(mean) + 1))
            noise = np.concatenate([noise, more])
            streams[stream] = rng, noise
        own, common = noise[first:stop, alternatives].T, noise[first:stop, -1]
        mixed = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * common
        return mean[alternatives, None] + std[alternatives, None] * mixed

    return source
