"""The `sim` bench: the real agent, protocol and pyserial in front of a simulation."""

from contextlib import AbstractContextManager

from backlit_host.bench.rig import VirtualRig
from backlit_host.bench.targets import Target
from backlit_host.sim import Simulation
from backlit_host.sim.serve import simulation_server


class SimRig(VirtualRig):
    def _open(self, target: Target, firmware: str | None) -> None:
        assert target.board
        self.board = target.board
        self.details = {"chip is": "simulated"}
        self._sim = Simulation._from_board(self.board)
        self._chip = self._sim._wired
        server = simulation_server(self._sim, real_time=False)
        self._server = self._cleanup.enter_context(server)
        port = server.listen_serial()
        self._cleanup.enter_context(server.in_background())
        self._connect(port, self.board, timeout=20)

    def _paused(self) -> AbstractContextManager[object]:
        return self._server.lock

    def advance(self, seconds: float) -> None:
        with self._server.lock:
            self._sim.advance(seconds)


open_rig = SimRig
