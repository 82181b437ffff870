# Workers in LSF jobs. From a login node, in a folder that the nodes share:
#   dmsms run scenario.toml --store study.zarr --cluster cluster/lsf.yaml
# --dry-run prints the job script instead. Keys left out come from Dask's jobqueue.lsf settings.
kind: lsf

jobs: 4                       # kept in the queue; one that ends is replaced
cores: 16                     # of each job
memory: 16GB                  # of each job; allow 1 GB a core
walltime: "01:00"             # hours:minutes of each job, not of the study
# queue: normal
# project: my-project
# lsf_units: mb               # LSF_UNIT_FOR_LIMITS, if lsf.conf cannot be read here
# job_extra_directives:       # further #BSUB lines
#   - -R "rusage[mem=1000]"

security: true                # TLS with a certificate made for this run, so others cannot connect
log_directory: dmsms-logs     # the worker jobs' output
# interface: ib0              # the network between the nodes, if this machine's name is not on it
# python: /path/to/bin/python # by default the Python that runs dmsms
# job_script_prologue:        # shell lines to run before the worker starts
#   - module load python/3.11
