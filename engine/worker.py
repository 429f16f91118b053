"""The engine as QGIS's child process, kept warm between runs. It speaks JSON lines.

Requests, on standard input:

    {"command": "run", "scenario": {...}, "snapshots": {role: {...}}, "overwrite": false}
    {"command": "check", ...}, likewise
    {"command": "run_file", "source": "...", "out": "...", "overwrite": false}
    {"command": "export", "source": "...", "out": "...", "overwrite": false}
    {"command": "cancel"}

Each job is answered on standard output by any number of "progress" events, then one of
"done", "refused", "cancelled" and "failed". The worker ends when its input closes.
"""

import json
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any, TextIO

from .errors import OUT_OF_MEMORY, Cancelled, InputError
from .progress import Progress, Report, throttled
from .scenario import Scenario
from .wording import describe, describe_check

Message = dict[str, Any]
_Job = tuple[Message, threading.Event]


def main() -> None:
    requests, replies = _take_over_standard_streams()
    jobs: queue.Queue[_Job] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        _serve(*jobs.get(), replies)


def _take_over_standard_streams() -> tuple[TextIO, TextIO]:
    """Move the protocol to private descriptors, where no library can read from or print to it."""
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: TextIO, jobs: "queue.Queue[_Job]") -> None:
    cancelled = threading.Event()
    try:
        for request in map(json.loads, requests):
            if request["command"] == "cancel":
                cancelled.set()
            else:
                cancelled = threading.Event()
                jobs.put((request, cancelled))
    finally:
        os._exit(0)  # QGIS has gone: do not finish a job that nobody awaits


def _serve(request: Message, cancelled: threading.Event, replies: TextIO) -> None:
    def reply(event: str, **details: Any) -> None:
        print(json.dumps({"event": event, **details}), file=replies, flush=True)

    announce = throttled(lambda progress: reply("progress", **asdict(progress)), seconds=0.05)

    def report(progress: Progress) -> None:
        if cancelled.is_set():
            raise Cancelled
        announce(progress)

    try:
        report(Progress(0.0, "Starting the engine"))
        reply("done", **_work(request, report))
    except Cancelled:
        reply("cancelled")
    except InputError as error:
        reply("refused", message=str(error))
    except ImportError as error:
        advice = "Install SUEflow's libraries there, or choose another engine."
        reply("failed", message=f"{sys.executable} cannot run the engine: {error}. {advice}")
    except MemoryError:
        reply("failed", message=OUT_OF_MEMORY)
    except Exception as error:
        traceback.print_exc(file=sys.stderr)
        reply("failed", message=f"The engine failed: {type(error).__name__}: {error}")


def _work(request: Message, report: Report) -> Message:
    # Imported here, so that a missing library is reported like any other failure, and so that
    # an export does not wait for torch.
    from .gis.result import read_result
    from .gis.sources import Snapshot
    from .gis.styles import views_of

    snapshots = {role: Snapshot(**copy) for role, copy in request["snapshots"].items()}
    if request["command"] == "check":
        from .checking import examine
        from .gis.checkup import checkup_views

        scenario = Scenario.from_options(request["scenario"])
        checkup = examine(scenario, snapshots, overwrite=request["overwrite"], report=report)
        return _answer(scenario.out, checkup.summary, describe_check, checkup_views(checkup))
    if request["command"] == "export":
        result, out = read_result(request["source"]), request["out"]
        result.save(out, overwrite=request["overwrite"])
    else:
        from .runner import execute
        from .scenario_file import read_scenario

        if request["command"] == "run_file":
            scenario = replace(read_scenario(request["source"]), out=request["out"])
        else:
            scenario = Scenario.from_options(request["scenario"])
        result = execute(scenario, snapshots, overwrite=request["overwrite"], report=report)
        out = scenario.out
    return _answer(out, result.summary, describe, views_of(result))


def _answer(
    out: str | None, summary: Message, words: Callable[[Message], list[str]], views: list[Any]
) -> Message:
    return {
        "out": out,
        "summary": summary,
        "description": words(summary),
        "views": [*map(asdict, views)],
    }
