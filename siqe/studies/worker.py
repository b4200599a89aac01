"""A local worker of `siqe.studies.pool`: one line of JSON in, and one line out."""

import json
import os
import signal
import sys
from importlib import import_module
from queue import SimpleQueue
from threading import Thread

from siqe.errors import InputError, SiqeError


def _listen(tasks: SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        tasks.put(line)
    os._exit(0)  # the parent has gone, and nobody would record the cell in hand


def _serve(module: str, name: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must stay out of the answers
    function = getattr(import_module(module), name)
    tasks: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        try:
            answer = {"value": function(json.loads(tasks.get()))}
        except SiqeError as error:
            answer = {"error": str(error), "input": isinstance(error, InputError)}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
