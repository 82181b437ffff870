# Workers in PBS jobs. From a login node, in a folder that the nodes share:
#   dmsms run scenario.toml --store study.zarr --cluster cluster/pbs.yaml
# --dry-run prints the job script instead. Keys left out come from Dask's jobqueue.pbs settings.
kind: pbs

jobs: 4                       # kept in the queue; one that ends is replaced
cores: 16                     # of each job
memory: 16GB                  # of each job; allow 1 GB a core
walltime: "01:00:00"          # of each job, not of the study; short jobs start sooner
# queue: workq
# account: my-project
# resource_spec: nodes=1:ppn=16,mem=16gb   # for Torque; the default suits PBS Pro and OpenPBS
# job_extra_directives:       # further #PBS lines
#   - -V

security: true                # TLS with a certificate made for this run, so others cannot connect
log_directory: dmsms-logs     # the worker jobs' output
# interface: ib0              # the network between the nodes, if this machine's name is not on it
# python: /path/to/bin/python # by default the Python that runs dmsms
# job_script_prologue:        # shell lines to run before the worker starts
#   - module load python/3.11
