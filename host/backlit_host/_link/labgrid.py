"""The serial port of a labgrid place, for `--port labgrid:PLACE`. labgrid does the scheduling."""

import asyncio
import os
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from backlit_host._link.errors import LinkError

try:
    from grpc.aio import AioRpcError
    from labgrid.remote import client
    from labgrid.remote.generated import labgrid_coordinator_pb2 as messages
    from labgrid.resource.serialport import NetworkSerialPort
    from labgrid.util.proxy import proxymanager
except ImportError as error:
    raise LinkError("a labgrid place needs labgrid: install backlit's `labgrid` extra") from error

_DEADLINE_S = 15
_Result = TypeVar("_Result")


@contextmanager
def place_url(pattern: str) -> Iterator[str]:
    """A pyserial URL. An idle place is acquired meanwhile; one that is already ours stays so."""
    acquired: list[str] = []

    async def enter(session: Any) -> str:
        place = session.get_place(pattern)
        if not place.acquired:
            await session.stub.AcquirePlace(messages.AcquirePlaceRequest(placename=place.name))
            acquired.append(place.name)
        return await _serial_url(session, place.name)

    async def leave(session: Any) -> None:
        await session.stub.ReleasePlace(messages.ReleasePlaceRequest(placename=acquired[0]))

    try:
        yield _with_coordinator(pattern, enter)
    finally:
        if acquired:
            with suppress(LinkError):
                _with_coordinator(pattern, leave)


async def _serial_url(session: Any, name: str) -> str:
    while True:  # the exporter announces its TCP port a moment after the place is acquired
        await session.sync_with_coordinator()
        resources = session.get_target_resources(session.places[name])
        ports = [entry for (_, kind), entry in resources.items() if kind == "NetworkSerialPort"]
        if len(ports) != 1:
            raise LinkError(f"labgrid place {name} has {len(ports)} serial ports, and needs one")
        if not ports[0].avail:
            raise LinkError(f"the board of labgrid place {name} is not plugged in")
        if ports[0].args.get("port"):
            break
        await asyncio.sleep(0.1)
    resource = NetworkSerialPort(None, name, **ports[0].args)
    resource.extra = ports[0].extra
    host, port = proxymanager.get_host_and_port(resource)
    if resource.protocol == "raw":
        return f"socket://{host}:{port}"
    return f"rfc2217://{host}:{port}?ign_set_control"


def _with_coordinator(pattern: str, work: Callable[[Any], Awaitable[_Result]]) -> _Result:
    address = os.environ.get("LG_COORDINATOR", "127.0.0.1:20408")

    async def run() -> _Result:
        target = proxymanager.get_grpc_address(address, default_port=20408)
        session = client.ClientSession(target, asyncio.get_running_loop())
        try:
            async with asyncio.timeout(_DEADLINE_S):
                await session.start()
                return await work(session)
        finally:
            await session.stop()
            await session.close()

    try:
        with ThreadPoolExecutor(1) as thread:  # the caller may have an event loop of its own
            return thread.submit(asyncio.run, run()).result()
    except (client.Error, AioRpcError, TimeoutError) as error:
        why = error.details() if isinstance(error, AioRpcError) else str(error) or "no answer"
        raise LinkError(
            f"cannot use labgrid place {pattern}: {why} (LG_COORDINATOR is {address})"
        ) from error
