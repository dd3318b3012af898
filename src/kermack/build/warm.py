"""A process that has the libraries loaded, and forks once for each local job.

Most jobs take less time than importing pandas, SciPy, SymPy and matplotlib. So a local build starts
this process, and each job hands its arguments and its standard streams to it. A job that finds none,
as on a cluster node, does the work itself, with the same result.
"""

import json
import os
import socket
import struct
import sys

TYPE_CHECKING = False  # every job imports this module, and typing is slow to import
if TYPE_CHECKING:
    from subprocess import Popen

ADDRESS_VARIABLE = "KERMACK_WARM_SOCKET"
# Sums in a linear-algebra library depend on its number of threads.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LONGEST_REQUEST = 1 << 16
_started: list["Popen[bytes]"] = []


def start() -> None:
    """Start the process. It ends when its standard input closes: at `stop`, or when this process ends."""
    import subprocess
    import uuid

    if sys.platform != "linux":  # elsewhere, forking after these imports is unsafe
        return
    address = f"kermack-{uuid.uuid4().hex}"
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"\0{address}")  # an abstract address, which leaves no file behind however the build ends
            listener.listen(256)
            command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
            environment = os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0"}
            _started.append(
                subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=environment)
            )
    except OSError:
        return
    os.environ[ADDRESS_VARIABLE] = address


def stop() -> None:
    os.environ.pop(ADDRESS_VARIABLE, None)
    while _started:
        with _started.pop() as process:
            process.kill()


def _same_user(connection: socket.socket) -> bool:
    """An abstract address has no permissions, so each end checks who is at the other."""
    _, user, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return user == os.geteuid()


def delegate(arguments: list[str]) -> int | None:
    """The job's exit status, or None if the caller has to run it."""
    if ADDRESS_VARIABLE not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"\0{os.environ[ADDRESS_VARIABLE]}")
            if not _same_user(connection):
                return None
            socket.send_fds(connection, [json.dumps([os.getcwd(), arguments]).encode()], [1, 2])
            if not connection.recv(1):
                return None
        except OSError:
            return None
        status = connection.recv(1)
    if not status:
        print(f"kermack: error: the job {arguments[1]} was killed, perhaps for lack of memory.", file=sys.stderr)
    return status[0] if status else 1


def _work(connection: socket.socket) -> None:
    import threading
    import traceback

    from kermack.build.execute import run
    from kermack.files.output import remove_partials

    status = 1
    try:
        request, streams, _, _ = socket.recv_fds(connection, _LONGEST_REQUEST, 2)
        folder, arguments = json.loads(request)
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
        os.chdir(folder)
        connection.sendall(b"!")

        def end_with_caller() -> None:
            try:
                connection.recv(1)
            finally:
                remove_partials()
                os._exit(1)

        threading.Thread(target=end_with_caller, daemon=True).start()
        status = run(arguments)
    except Exception:
        traceback.print_exc()
    finally:
        try:
            sys.stderr.flush()
            connection.sendall(bytes([status]))
        finally:
            os._exit(status)


def _serve(listener: socket.socket) -> None:
    import select
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Snakemake decides what an interrupt stops
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # no one waits for the forks
    from kermack.build.preload import preload

    preload()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        if _same_user(connection) and os.fork() == 0:
            listener.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            _work(connection)
        connection.close()


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
