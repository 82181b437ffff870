# Workers in Kubernetes pods, through the Dask operator. From a machine where kubectl works:
#   dmsms run scenario.toml --store s3://my-bucket/study.zarr --cluster cluster/kubernetes.yaml
# --dry-run prints the manifest instead. To run the controller in the cluster too, see
# kubernetes/daskjob.yaml.
kind: kubernetes

image: registry.example.com/dmsms-dask:latest   # built from cluster/Dockerfile, at this version
workers: 4                    # pods; the operator replaces one that is lost
cores: 4                      # of each pod
memory: 4GiB                  # of each pod; allow 1 GB a core
secret: dmsms-store           # becomes the workers' environment; see kubernetes/secret.yaml

# namespace: my-team          # by default that of the current kubectl context
# image_pull_secret: registry-login
# service_account: dmsms      # for access to the bucket by role, instead of secret
# node_selector: {pool: compute}
# env: {AWS_DEFAULT_REGION: eu-west-1}   # printed by --dry-run, so no credentials here
# tls_secret: dask-tls        # holds ca.crt, tls.crt and tls.key
# resource_timeout: 300       # seconds for the scheduler's pod to start
