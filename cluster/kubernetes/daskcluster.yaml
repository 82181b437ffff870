# A cluster that stays up for many studies, until you delete it.
#   kubectl apply -f cluster/kubernetes/secret.yaml -f cluster/kubernetes/daskcluster.yaml
#   kubectl port-forward service/dmsms-scheduler 8786 8787
#   dmsms run scenario.toml --store s3://my-bucket/study.zarr --scheduler tcp://127.0.0.1:8786
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: dmsms
spec:
  worker:
    replicas: 4                              # edit
    spec:
      securityContext: {runAsNonRoot: true}
      containers:
        - name: worker
          image: &image registry.example.com/dmsms-dask:latest   # edit
          # Keep --nthreads and --memory-limit equal to the resources.
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "4", --memory-limit, 4GiB]
          resources:
            requests: {cpu: "4", memory: 4Gi}
            limits: {cpu: "4", memory: 4Gi}
          envFrom:
            - secretRef: {name: dmsms-store}
  scheduler:
    spec:
      securityContext: {runAsNonRoot: true}
      containers:
        - name: scheduler
          image: *image
          args: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
            periodSeconds: 2
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: dmsms         # must equal metadata.name
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, protocol: TCP, port: 8786, targetPort: tcp-comm}
        - {name: http-dashboard, protocol: TCP, port: 8787, targetPort: http-dashboard}
