"""The commands under Plugins › RRS."""

from __future__ import annotations

import traceback

from fiji_rrs import compiling
from fiji_rrs.errors import Cancelled, FijiRrsError
from fiji_rrs.fiji.batch import run_batch
from fiji_rrs.fiji.editor.commands import run_edit, run_review
from fiji_rrs.fiji.host import Exchange, Host
from fiji_rrs.fiji.teaching import run_teaching
from fiji_rrs.fiji.tracing import Tracing
from fiji_rrs.fiji.tuning import run_tuning


def serve(command: str, exchange: Exchange) -> str:
    """Run a command. Returns nothing if it went well, `cancelled`, or a message for the user."""
    host = Host(exchange)
    try:
        with compiling.announced(host.status):
            if command == "batch":
                run_batch(host)
            elif command == "tune":
                run_tuning(host)
            elif command == "teach":
                run_teaching(host)
            elif command in ("edit", "review"):
                (run_edit if command == "edit" else run_review)(host)
            else:
                Tracing(command, host).run()
    except Cancelled:
        return "cancelled"
    except (FijiRrsError, OSError) as error:
        return str(error)
    except MemoryError:
        return "out of memory; select a part of the image"
    except Exception as error:  # a fault of ours, which must not take ImageJ down
        traceback.print_exc()
        return f"unexpected {type(error).__name__}: {error}"
    return ""
