# One image for the scheduler, the workers and the controller. From the root of a clone:
#   docker build -f cluster/Dockerfile -t registry.example.com/dmsms-dask:latest .
# Use the Python version of the machine that runs `dmsms run --cluster`.
ARG PYTHON=3.11
FROM python:${PYTHON}-slim

COPY pyproject.toml README.md LICENSE /src/
COPY dmsms_dask /src/dmsms_dask
RUN pip install --no-cache-dir "/src[s3]" bokeh \
    && rm -r /src \
    && useradd --uid 1000 --create-home dmsms

# One task runs on each core, so libraries get no threads of their own. The compile cache is in
# /tmp, which stays writable under any user id.
ENV OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 NUMBA_NUM_THREADS=1 \
    NUMBA_CACHE_DIR=/tmp/numba PYTHONUNBUFFERED=1

USER 1000
WORKDIR /home/dmsms
# No ENTRYPOINT: the Dask operator gives the whole command as `args`.
CMD ["dmsms", "--help"]
