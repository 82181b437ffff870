"""A scheduler that someone else started, and that stays up afterwards."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import dask
from distributed import Client, Security
from distributed.comm import get_address_host_port, parse_address

from dmsms_dask.engine.clusters.common import closing_promptly, quiet_dask
from dmsms_dask.errors import InputError

CONNECT_SECONDS = 5
_TIMEOUT = "distributed.comm.timeouts.connect"


@contextmanager
def existing_scheduler(address: str, notify: Callable[[str], None]) -> Iterator[Client]:
    with quiet_dask(), closing_promptly(_client(address)) as client:
        port = client.scheduler_info().get("services", {}).get("dashboard")
        if port:
            notify(f"Dashboard: {client.dashboard_link}")
        yield client


def configured_security() -> Security:
    """Dask's TLS settings, with their files checked."""
    security = Security()
    for key, path in security.get_tls_config_for_role("client").items():
        if key != "ciphers" and path and "\n" not in path and not os.access(path, os.R_OK):
            raise InputError(
                f"distributed.comm.tls: cannot read {path}. Correct Dask's configuration."
            )
    return security


def _client(address: str) -> Client:
    security = configured_security()
    if "://" not in address and security.require_encryption:
        address = f"tls://{address}"
    try:
        host, port = get_address_host_port(address)
        if not host or not 0 < port < 2**16 or parse_address(address)[0] == "inproc":
            raise ValueError(address)
    except (ValueError, NotImplementedError):
        raise InputError(
            f"--scheduler {address!r} is not a scheduler's address. Write it as "
            "tcp://HOST:8786 or tls://HOST:8786."
        ) from None
    # Dask's own 30 s is long to wait for a typing error, but a value that the user set holds.
    timeout = dask.config.get(_TIMEOUT)
    if timeout == dask.config.get(_TIMEOUT, config=dask.config.merge(*dask.config.defaults)):
        timeout = CONNECT_SECONDS
    try:
        return Client(address, timeout=timeout, security=security, set_as_default=False)
    except Exception as error:  # refusals come as OSError, TypeError, RuntimeError and more
        cause = error.__cause__ or error
        raise InputError(
            f"Cannot reach the scheduler at {address}: {str(cause).rpartition('>: ')[2] or error}. "
            "Check that it is running, its address, and Dask's TLS settings (distributed.comm.tls)."
        ) from None
