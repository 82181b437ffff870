"""What a batch system's answers say of a job."""

from subprocess import CompletedProcess

from dmsms_dask.clusters.job_states import State, Status, sge


def test_an_sge_job_that_fails_between_two_questions_keeps_its_reason():
    asked = []

    def ask(*command):
        failed = bool(asked)
        asked.append(command)
        if "-j" in command:
            text = "job_number:   7\n" + "error reason    1:  no such folder\n" * failed
        else:
            text = f"  7 0.55 dask-worke user7  {'Eqw' if failed else 'qw'}  12/21/2026\n"
        return CompletedProcess(command, 0, text, "")

    assert sge(ask, ["7"])["7"].reason == "no such folder"
    assert sge(ask, ["7"]) == {"7": Status(State.IN_ERROR, "no such folder")}
