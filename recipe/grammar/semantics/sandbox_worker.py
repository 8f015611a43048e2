"""The process in which tags run. It is started by path, and imports little, so that it starts quickly."""

import faulthandler
import marshal
import signal
import sys


def serve(seconds: float, memory: int) -> None:
    """Answer each program with its value, or with its error and the value of its variable `__at`."""
    from _quickjs import Context, JSException  # the package around it starts a thread pool

    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        program = marshal.load(sys.stdin.buffer)
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, 1.5 * seconds)  # ends this process
        else:  # Windows has no timer of CPU time
            faulthandler.dump_traceback_later(5 * seconds, exit=True)
        context = Context()
        context.set_memory_limit(memory)
        context.set_max_stack_size(512 * 1024)
        context.set_time_limit(seconds)
        try:
            answer = True, str(context.eval(program)), None
        except JSException as error:
            place = context.get("__at")
            answer = False, str(error), place if isinstance(place, int) else None  # type: ignore[assignment]
        faulthandler.cancel_dump_traceback_later()
        marshal.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        del context


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    serve(float(sys.argv[2]), int(sys.argv[3]))
