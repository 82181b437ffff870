#!/usr/bin/env bash
# Runs the controller as a SLURM job, so that a study outlives your login and any wall time.
# With the environment that holds dmsms active, submit it with the arguments of `dmsms run`:
#   sbatch cluster/controller.sbatch scenario.toml --store study.zarr --cluster cluster/slurm.yaml
# Two minutes before its time is up, it stops the run and requeues itself; the next start resumes.
#SBATCH --job-name=dmsms
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --output=dmsms-%j.out
#SBATCH --error=dmsms-%j.log
#SBATCH --open-mode=append
##SBATCH --partition=normal
##SBATCH --account=my-project
set -u

most_restarts=20      # bounds what a study that gets nowhere can cost
wait_seconds=86400    # for a first worker; a later --wait among the arguments wins

out_of_time=false
dmsms run --wait "$wait_seconds" "$@" &
controller=$!
trap 'out_of_time=true; kill -TERM "$controller" 2>/dev/null' USR1
trap 'kill -TERM "$controller" 2>/dev/null' TERM

# A signal ends `wait` early, while the controller is still cancelling its worker jobs.
while kill -0 "$controller" 2>/dev/null; do wait "$controller"; done
wait "$controller"
status=$?

if $out_of_time && ((status != 0)); then
  if ((${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    echo "Out of time; requeueing to resume." >&2
    scontrol requeue "$SLURM_JOB_ID"
  else
    echo "Out of time after $most_restarts restarts. Submit again to resume." >&2
  fi
fi
exit "$status"
