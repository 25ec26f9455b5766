"""A circuit as a KiCad netlist, in its format E."""

from os import PathLike
from typing import TYPE_CHECKING
from uuid import NAMESPACE_OID, uuid5

from backlit import __version__
from backlit_host._base.files import write_text
from backlit_host.design._circuit import Circuit, Component, Terminal

if TYPE_CHECKING:
    from backlit_host.design._result import Design


def write_netlist(design: "Design", path: str | PathLike[str]) -> None:
    circuit = Circuit(design)
    nets = circuit.nets()
    for component in circuit.components:  # KiCad gives each open pin a net of its own
        for pin in component.terminals:
            if pin.net is None:
                nets[f"unconnected-({component.designator}-Pad{pin.number})"] = [(component, pin)]
    source = design.board.path.name if design.board.path else design.board.chip
    lines = [
        '(export (version "E")',
        f"  (design {_fields(source=source, tool=f'backlit {__version__}')})",
        "  (components",
        *map(_component, circuit.components),
        "  )",
        "  (nets",
        *(_net(code, name, nodes) for code, (name, nodes) in enumerate(nets.items(), 1)),
        "  ))",
    ]
    write_text(path, "\n".join(lines) + "\n")


def _component(component: Component) -> str:
    # KiCad knows a footprint again by this, so it depends on nothing that a new design changes.
    identity = uuid5(NAMESPACE_OID, f"backlit {component.name} {component.terminals[0].net}")
    value = component.value or component.description
    head = _fields(ref=component.designator, value=value, footprint=component.footprint)
    description = ", ".join(filter(None, (component.description, component.ratings)))
    origin = _fields(lib="backlit", part=component.name, description=description)
    return (
        f"    (comp {head}\n"
        f"      (libsource {origin})\n"
        f"      (sheetpath {_fields(names='/', tstamps='/')}) {_fields(tstamps=str(identity))})"
    )


def _net(code: int, name: str, nodes: list[tuple[Component, Terminal]]) -> str:
    lines = [f"    (net {_fields(code=str(code), name=name)}"]
    for component, pin in nodes:
        fields = _fields(ref=component.designator, pin=pin.number, pinfunction=pin.function)
        lines.append(f"      (node {fields})")
    return "\n".join(lines) + ")"


def _fields(**values: str) -> str:
    return " ".join(f'({key} "{_escaped(value)}")' for key, value in values.items() if value)


def _escaped(text: str) -> str:
    """KiCad reads \\" too, but other readers end the string there."""
    return "".join(c if c.isprintable() and c not in '"\\' else "_" for c in text)
