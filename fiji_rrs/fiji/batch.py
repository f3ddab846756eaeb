"""RRS Batch..."""

from __future__ import annotations

from fiji_rrs.errors import FijiRrsError, SettingsError
from fiji_rrs.fiji import display
from fiji_rrs.fiji.dialog import fill_in, request_for
from fiji_rrs.fiji.host import Host
from fiji_rrs.result import Row, Table
from fiji_rrs.screen.experiment.design import Wishes
from fiji_rrs.screen.run import Order, preview_screen, run_screen
from fiji_rrs.screen.running.dispatch import Watcher


def run_batch(host: Host) -> None:
    """Failures go to the Log, and stop a macro only if no image succeeded."""
    request = request_for("batch", host, None)
    if not request["input"]:
        raise SettingsError("give the folder of images, as input")
    out = request.path("out") if request["out"] else request.path("input") / "fiji-rrs-results"
    is_dry = request["dry_run"] == "yes"
    if not is_dry and not request["out"] and not request.path("input").is_dir():
        raise SettingsError(f"there is no folder {request['input']}; for a file or a glob, give out too")
    split_by = [column.strip() for column in request["split_by"].split(",")] if request["split_by"] else None
    order = Order(
        [request["input"]],
        out,
        request.settings,
        request.path("plate_map") if request["plate_map"] else None,
        request["pattern"],
        request["workers"],
        request["scheduler"],
        request["overwrite"] == "yes",
        request.earlier,
        Wishes(request["folders"], request["control"], split_by),
    )
    if is_dry:
        _show(host, order)
        return
    tally = run_screen(order, Watcher(host.progress, host.log, failed=lambda cause: host.log(f"RRS: {cause}")))
    if not tally.rows:
        raise FijiRrsError(f"no image could be analysed; the first cause was: {tally.failures[0]}")
    if tally.unwritten:
        host.log(f"RRS: {tally.unwritten}")
    host.log(f"RRS Batch: {tally}. {tally.files}.\nThe results are in {out}; start with report.html.")
    display.show_tables(host, "Results", [_columns(tally.rows)])
    host.status(str(tally))
    if host.is_attended():
        fill_in("review", host, {"input": str(out.absolute())})
        host.ask("browse", (out / "report.html").absolute().as_uri())


def _show(host: Host, order: Order) -> None:
    shown = preview_screen(order, Watcher(host.progress, host.log))
    display.show_tables(host, "RRS Files", [_columns(shown.files)])
    display.show_tables(host, "RRS Images", [_columns(shown.rows)])
    for failure in shown.failures:
        host.log(f"RRS: {failure}")
    host.log(f"RRS Batch: {shown}.")


def _columns(rows: list[Row]) -> Table:
    return {name: [row[name] for row in rows] for name in rows[0]}
