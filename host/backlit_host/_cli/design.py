"""`backlit design`: choose and check the parts around the chip."""

import json

import click

from backlit_host._base.files import Kind
from backlit_host._cli._options import board_option, json_option, light_option, report_option
from backlit_host._cli._outputs import Output

_PARTS_LIST = Kind("a parts list from backlit", r'\A"Reference","Description",')
_NETLIST = Kind("a netlist from backlit", r'\A\(export .*\n.*\(tool "backlit ')


@click.command()
@board_option
@light_option
@report_option
@click.option(
    "--csv",
    "parts_list",
    type=Output(_PARTS_LIST),
    metavar="OUT.csv",
    help="Also write the parts list.",
)
@click.option(
    "--netlist", type=Output(_NETLIST), metavar="OUT.net", help="Also write a KiCad netlist."
)
@json_option
@click.option("--toml", "as_toml", is_flag=True, help="Print the [parts] table for the board file.")
def design(
    board: str | None,
    light: str | None,
    report: str | None,
    parts_list: str | None,
    netlist: str | None,
    as_json: bool,
    as_toml: bool,
) -> None:
    """Choose the parts that the board file leaves out, and check all at their worst case.

    Exits 1 if the design cannot be relied on to work, and says what to change.
    """
    from backlit_host import boardfile
    from backlit_host.design import design as design_board
    from backlit_host.design import text

    if as_json and as_toml:
        raise ValueError("--json and --toml both print the result: give one")
    result = design_board(boardfile.load(board, light))
    writers = result.write_html, result.write_csv, result.write_netlist
    for path, write in zip((report, parts_list, netlist), writers, strict=True):
        if path is not None:
            write(path)
    if as_json:
        click.echo(json.dumps(result.to_dict(), indent=2))
    elif as_toml:
        click.echo(result.to_toml(), nl=False)
        for line in text.paragraphs("Problem", "red", result.problems):
            click.echo(line, err=True)
    else:
        click.echo(text.render(result))
    raise SystemExit(0 if result.ok else 1)
