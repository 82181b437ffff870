"""Times PyPRS's procedures that take δ and α. Run by PyPRS's own Python; prints JSON.

Starting Ray, compiling and building the list of alternatives are left out of the times.
"""

import json
import socket
import statistics
import sys
import time

import ray
from PyPRS.Procedures.GSP import GSP
from PyPRS.Procedures.KT import KT
from PyPRS.SampleGen.SampleGenerate import SampleGenerate
from simulator import reward

cores, repeats, *horizons = map(int, sys.argv[1:])
if [name for _, name in socket.if_nameindex() if name != "lo"]:
    sys.exit("Run this in a network namespace that has only loopback.")
COMMON = {"delta": 1000.0, "n0": 30, "Number of Processors": cores, "Reference Seed": [1, 2, 3]}
KNOCKOUT = COMMON | {"alpha": 0.1, "CRNs": True}
ENTRIES = {f"knockout, common numbers, g = {g}": (KT, KNOCKOUT | {"g": g}) for g in (4, 8, 20, 64)}
ENTRIES["knockout, g = 20"] = KT, KNOCKOUT | {"g": 20, "CRNs": False}
SCREENING = {"n1": 30, "r_bar": 10, "beta": 100, "alpha1": 0.05, "alpha2": 0.05, "CRNs": False}
ENTRIES["GSP"] = GSP, COMMON | SCREENING


def once(name, horizon, seed):
    alternatives = [SampleGenerate(reward) for _ in range(2 ** (horizon - 1))]
    for index, alternative in enumerate(alternatives):
        alternative.set_args([index, horizon])
    procedure, settings = ENTRIES[name]
    started = time.perf_counter()
    result = procedure(alternatives, settings, seed)[-1]
    return time.perf_counter() - started, result["Total Sample Size"], result["Best Alternative"][0]


ray.init(num_cpus=cores, include_dashboard=False, _node_ip_address="127.0.0.1", log_to_driver=False)
names, found = list(ENTRIES), {}
for name in names:
    once(name, 4, 1)
for horizon in horizons:
    found[horizon] = {}
    for name in names:
        runs = [once(name, horizon, seed) for seed in range(1, repeats + 1)]
        seconds, replications, picks = zip(*runs, strict=True)
        found[horizon][name] = statistics.median(seconds), statistics.median(replications), picks
    # Only the three quickest go on to the larger study, and run once.
    names, repeats = sorted(names, key=lambda name: found[horizon][name][0])[:3], 1
ray.shutdown()
print(json.dumps(found))
