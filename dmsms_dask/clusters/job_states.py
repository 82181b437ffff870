"""Asking each batch system about our own jobs, by their full ids.

A list of all jobs would not do: the user's settings can filter it, and it covers one cluster.
A job that an answer does not account for is left out of the result, and so is left alone.
"""

import re
from collections.abc import Callable
from enum import Enum
from itertools import groupby
from subprocess import CompletedProcess
from typing import NamedTuple

Ask = Callable[..., CompletedProcess[str]]


class State(Enum):
    WAITING = "is waiting"
    RUNNING = "is running"
    SUSPENDED = "is suspended"
    IN_ERROR = "cannot start"
    ENDED = "has ended"


class Status(NamedTuple):
    state: State
    reason: str = ""  # the system's words, if they tell the user something


def _by_code(**codes: str) -> dict[str, State]:
    return {code: State[name] for name, listed in codes.items() for code in listed.split()}


_SLURM = _by_code(
    RUNNING="RUNNING COMPLETING",
    SUSPENDED="SUSPENDED STOPPED",
    IN_ERROR="SPECIAL_EXIT",
    ENDED="BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT",
)
_SLURM_ORDINARY = ("None", "Priority", "Resources", "BeginTime", "Prolog")
_PBS = _by_code(RUNNING="R E", SUSPENDED="S U", ENDED="C F X")
_LSF = _by_code(RUNNING="RUN", SUSPENDED="USUSP SSUSP", ENDED="DONE EXIT ZOMBI")


def slurm_cluster(job: str) -> list[str]:
    """The option that addresses the cluster of "12@east"; none for plain "12"."""
    return [f"--clusters={cluster}" for cluster in job.split("@")[1:]]


def slurm(ask: Ask, jobs: list[str]) -> dict[str, Status]:
    found: dict[str, Status] = {}
    for option, group in groupby(sorted(jobs, key=slurm_cluster), slurm_cluster):
        ids = {job.partition("@")[0]: job for job in group}
        flags = ["--all", "--states=all", "--noheader", "--format=%A|%T|%r", *option]
        answer = ask("squeue", *flags, f"--jobs={','.join(ids)}")
        if answer.returncode and "Invalid job id" not in answer.stderr:
            continue
        found |= dict.fromkeys(ids.values(), Status(State.ENDED))  # and forgotten, unless listed
        for number, code, reason in re.findall(r"(?m)^(\d+)\|(\w+)\|(.*)", answer.stdout):
            state = _SLURM.get(code, State.WAITING)
            if "requeued held" in reason.replace("_", " "):  # as after a failed launch
                state = State.IN_ERROR
            if reason in _SLURM_ORDINARY:
                reason = code * (state is State.ENDED)
            if number in ids:
                found[ids[number]] = Status(state, reason)
    return found


def sge(ask: Ask, jobs: list[str]) -> dict[str, Status]:
    # Only the list has the states' letters. A job that it hides passes as waiting.
    # It comes first, so that the details hold the reason for any error that it shows.
    codes = dict(re.findall(r"(?m)^\s*(\d+)(?: +\S+){3} +(\w+) ", ask("qstat").stdout))
    answer = ask("qstat", "-j", ",".join(jobs))
    if answer.returncode and "do not exist" not in answer.stderr + answer.stdout:
        return {}
    found = dict.fromkeys(jobs, Status(State.ENDED))
    for job, details in _sections(r"job_number:", answer.stdout):
        code, reason = codes.get(job, ""), _field(r"error reason[^:]*:(?:.*?\]:)?", details)
        if "E" in code or "Job is in error state" in details:
            found[job] = Status(State.IN_ERROR, reason)
        elif set(code) & set("sST"):
            found[job] = Status(State.SUSPENDED)
        elif set(code) & set("rt"):
            found[job] = Status(State.RUNNING)
        else:
            found[job] = Status(State.WAITING, reason or "held" * ("h" in code))
    return found


def pbs(ask: Ask, jobs: list[str]) -> dict[str, Status]:
    answer = ask("qstat", "-f", *jobs)
    ids = {job.partition(".")[0]: job for job in jobs}  # a server's name may come back in full
    gone = [
        line for line in answer.stderr.splitlines() if re.search("Unknown Job|has finished", line)
    ]
    numbers = re.findall(r"(?<!\S)\d+", "\n".join(gone))
    found = {ids[number]: Status(State.ENDED) for number in numbers if number in ids}
    for name, details in _sections(r"Job Id:", answer.stdout.replace("\n\t", "")):
        code, comment = _field("job_state =", details), _field("comment =", details)
        state = State.IN_ERROR if "failed attempts" in comment else _PBS.get(code, State.WAITING)
        if job := ids.get(name.partition(".")[0]):
            found[job] = Status(state, (comment or "held") * (code == "H" or "Never" in comment))
    return found


def lsf(ask: Ask, jobs: list[str]) -> dict[str, Status]:
    answer = ask("bjobs", "-w", *jobs)
    gone = re.findall(r"Job <(\d+)> is not found", answer.stderr + answer.stdout)
    found = dict.fromkeys(gone, Status(State.ENDED))
    for job, code in re.findall(r"(?m)^(\d+) +\S+ +([A-Z]+)", answer.stdout):
        found[job] = Status(_LSF.get(code, State.WAITING), "held" * (code == "PSUSP"))
    return found


def _sections(heading: str, text: str) -> list[tuple[str, str]]:
    pieces = re.split(rf"(?m)^{heading}\s*(\S+)", text)
    return list(zip(pieces[1::2], pieces[2::2], strict=True))


def _field(label: str, details: str) -> str:
    found = re.search(rf"(?m)^\s*{label}(.*)", details)
    return found[1].strip() if found else ""


READERS = {"slurm": slurm, "sge": sge, "pbs": pbs, "lsf": lsf}
