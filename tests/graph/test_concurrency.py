"""Threads, signals, forks and running out of memory. What could hang or abort runs in a process of its own."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from textwrap import dedent
from threading import Event

import numpy as np
import pytest
from ccqtrace import ContactGraph

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals, fork and limits")

PRELUDE = """
import datetime, os, resource, signal, sys, threading, time, types
import numpy as np
from ccqtrace import ContactGraph

def slow_graph(length):
    '''A hub whose whole crowd is reached earlier at each step along a chain, so every level reads all its entries.'''
    graph, chain = ContactGraph("131072s", "1s", threads=2), np.arange(length)
    graph.ingest(chain, chain + 1, 0)
    graph.ingest(chain, -1, length - chain)
    graph.ingest(-1, np.arange(10**6, 10**6 + 200_000), length + 1)
    return graph
"""


def run(code):
    done = subprocess.run([sys.executable, "-c", PRELUDE + dedent(code)], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@contextmanager
def meanwhile(*calls):
    """Repeat each call on a thread of its own, and raise what any of them raised."""
    stop = Event()

    def repeat(call):
        while not stop.is_set():
            call()

    with ThreadPoolExecutor(len(calls)) as pool:
        futures = [pool.submit(repeat, call) for call in calls]
        try:
            yield
        finally:
            stop.set()
        for future in futures:
            future.result()


def test_a_trace_sees_a_whole_batch_or_none_and_writers_get_their_turn():
    graph, size, seen = ContactGraph(threads=2), 10_000, set()
    graph.ingest(0, np.arange(size) + 1, 0)
    with meanwhile(*[lambda: seen.add(len(graph.trace(0, 1)))] * 3):
        for batch in range(1, 30):
            graph.ingest(0, np.arange(size) + 1 + batch * size, 0)
    assert len(seen) > 1
    assert {count % size for count in seen} == {0}


def test_an_argument_may_use_the_graph_while_it_is_converted():
    graph = ContactGraph()

    def ids():
        graph.ingest(1, 2, 0)
        yield from graph.trace(2, 1).person.tolist()

    graph.ingest(ids(), 3, 0)
    assert graph.trace(ids()).person.tolist() == [2, 3]


@pytest.mark.filterwarnings("ignore::ccqtrace.TraceWarning")
def test_arrays_that_change_during_an_ingest_leave_the_graph_sound():
    rng, graph = np.random.default_rng(1), ContactGraph("1d", clock="data", threads=2)
    columns = np.array([np.arange(20_000) % 50, np.arange(20_000) % 49 + 50, np.zeros(20_000, np.int64)])

    def scribble():
        columns[rng.integers(2), ::7] = rng.choice([3, 60, -5, 2**40])
        columns[2, ::11] = rng.choice([0, 4000, -(2**62)])

    with meanwhile(scribble):
        for _ in range(100):
            graph.ingest(*columns, on_error="skip")
    for person in [*range(99), -5, 2**40]:
        for other in graph.contacts(person).person.tolist():
            assert graph.queue(person, other) == graph.queue(other, person)
    assert graph.stats().edges > 0


def test_a_time_that_changes_during_an_ingest_is_checked_and_stored_as_one_value():
    graph, people, times = ContactGraph("1d", threads=2), np.arange(1, 20_001), np.zeros(20_000, np.int64)

    def scribble():
        times[:] = -(2**62)
        times[:] = 0

    with meanwhile(scribble):
        reports = [graph.ingest(0, people, times, on_error="skip") for _ in range(200)]
    # A row that passed as 0 and was then read as the bad time would count as expired.
    assert {report.expired for report in reports} == {0}


@linux_only
def test_ctrl_c_stops_a_long_trace_and_its_handler_may_use_the_graph():
    assert run("""
        graph = slow_graph(130_000)

        def stop(*_):
            graph.ingest(-7, -8, 5)
            raise KeyboardInterrupt

        signal.signal(signal.SIGINT, stop)
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            graph.trace(0, None)  # Minutes, if nothing stops it.
        except KeyboardInterrupt:
            print("stopped", len(graph.trace(0, 2)), len(graph.trace(-7)))
    """) == ["stopped", "200003", "1"]


@linux_only
def test_ctrl_c_stops_an_ingest_that_waits_for_a_long_trace_and_short_traces_go_on():
    assert run("""
        graph, short = slow_graph(130_000), set()
        threading.Thread(target=graph.trace, args=(0, None), daemon=True).start()  # Minutes.

        def trace_and_interrupt():
            while not short or time.process_time() < started + 0.5:
                short.add(len(graph.trace(0, 1)))
            os.kill(os.getpid(), signal.SIGINT)

        started = time.process_time()
        while time.process_time() < started + 0.2:  # Only the long trace uses the processor.
            time.sleep(0.01)
        graph.rollover(slots=0)
        try:
            threading.Thread(target=trace_and_interrupt).start()
            graph.ingest(0, -7, 5)
        except KeyboardInterrupt:
            print("stopped", *short, len(graph.trace(0, 1)))
    """) == ["stopped", "2", "2"]


@linux_only
def test_a_signal_is_handled_while_a_large_batch_is_copied():
    assert run("""
        graph, a, seen = ContactGraph(clock="data"), np.arange(9_000_000) % 1000, []

        def look(_, frame):
            if frame.f_code.co_qualname == "LocalBackend.ingest":
                seen.append(frame.f_lasti)
                # Python by itself runs one handler after a call, however long that took.
                if seen.count(frame.f_lasti) == 2:
                    signal.setitimer(signal.ITIMER_REAL, 0)
                    raise KeyboardInterrupt

        signal.signal(signal.SIGALRM, look)
        signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
        try:
            graph.ingest(a, a + 1, a)
        except KeyboardInterrupt:
            print("stopped", graph.now)
    """) == ["stopped", "None"]


@linux_only
def test_the_default_number_of_threads_is_what_the_process_may_use():
    assert run("""
        from ccqtrace._arguments.settings import read_settings
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        print(read_settings().tuning().threads, read_settings(threads=3).tuning().threads)
    """) == ["1", "3"]


@linux_only
def test_a_trace_goes_on_after_a_handler_that_raises_nothing():
    assert run("""
        graph = slow_graph(300)
        signal.signal(signal.SIGINT, lambda *_: print("handled"))
        timer = threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
        listed = len(graph.trace(0, None))
        timer.join()
        print(listed)
    """) == ["handled", "200301"]


@pytest.mark.parametrize("call", ["trace(0, None)", "trace(0, 2)", "forget(-2)", "ingest(1, 2, times)"])
def test_a_daemon_thread_in_a_call_lets_the_process_exit_quietly(call):
    assert run(f"""
        graph = slow_graph(130_000)

        class SlowZone(datetime.tzinfo):
            def utcoffset(self, _):
                time.sleep(0.001)
                return datetime.timedelta()

        times = [datetime.datetime(1970, 1, 1, tzinfo=SlowZone())] * 200

        class SlowExit:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)

        def repeat(graph):
            while True:
                graph.{call}

        # The thread's frames keep this module alive, so the pause hangs from another.
        sys.modules["slow_exit"] = types.ModuleType("slow_exit")
        sys.modules["slow_exit"].pause = SlowExit()
        threading.Thread(target=repeat, args=(graph,), daemon=True).start()
        time.sleep(0.02)  # Less than a call runs before it first looks for Ctrl-C.
        print("leaving")
    """) == ["leaving"]


def test_an_exit_handler_from_before_the_import_can_still_use_a_daemon_thread():
    code = """
        import atexit, threading
        asked = threading.Event()
        atexit.register(lambda: (asked.set(), thread.join()))
        from ccqtrace import ContactGraph
        flush = lambda: (asked.wait(), print(ContactGraph().ingest(["a"], ["b"], ["2020-03-05 10:00"]).accepted))
        thread = threading.Thread(target=flush, daemon=True)
        thread.start()
    """
    assert subprocess.check_output([sys.executable, "-c", dedent(code)], text=True, timeout=120) == "1\n"


@linux_only
def test_a_child_forked_during_other_threads_calls_can_use_the_graph():
    assert (
        run("""
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        graph, others, going = ContactGraph(threads=2), np.arange(1, 20_001), True
        graph.ingest(0, others, 0)

        def repeat(call, *arguments):
            while going:
                call(*arguments)

        calls = [(graph.ingest, 0, others, 0), (graph.trace, 1), (graph.purge,)]
        threads = [threading.Thread(target=repeat, args=call) for call in calls]
        for thread in threads:
            thread.start()
        for _ in range(15):
            if not (child := os.fork()):
                signal.alarm(30)
                graph.ingest(0, others + 1, 0)
                os._exit(len(graph.trace(1)) != 20_001)
            print(os.waitpid(child, 0)[1])
        going = False
    """)
        == ["0"] * 15
    )


@linux_only
def test_a_signals_handler_can_fork_in_the_middle_of_an_update():
    assert run("""
        import warnings
        from ccqtrace import Outbreak
        warnings.simplefilter("ignore")
        graph, children = ContactGraph(), []
        graph.ingest(1, 2, "2021-03-01T10:00")
        outbreak = Outbreak(graph, "influenza")
        outbreak.confirm(1, "2021-03-01")
        signal.signal(signal.SIGUSR1, lambda *_: children.append(os.fork()))

        def interrupt(frame, event, _):
            if frame.f_code.co_name == "slots_of" and not children:
                signal.raise_signal(signal.SIGUSR1)

        signal.alarm(30)
        sys.settrace(interrupt)
        listed = len(outbreak.update())
        if children == [0]:
            signal.alarm(30)
            os._exit(os.wait()[1] != 0 if os.fork() else listed != 1)
        print(listed, os.wait()[1])
    """) == ["1", "0"]


@linux_only
def test_text_that_finds_no_room_for_its_array_raises_memory_error():
    assert run("""
        from ccqtrace._core.values import decode_text
        offsets, utf8 = np.zeros(8_000_001, np.int64), np.zeros(0, np.uint8)
        for room in 1.5, 2.5:
            size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (size + int(room * offsets.nbytes), resource.RLIM_INFINITY))
            try:
                print(len(decode_text(offsets, utf8)))
            except MemoryError:
                print("refused")
    """) == ["refused", "8000000"]


@linux_only
@pytest.mark.parametrize("spelling", ["ids", "-ids << 20"])
def test_running_out_of_memory_raises_and_leaves_the_graph_as_it_was(spelling):
    refused_ingests, refused_traces, listed = run(f"""
        spell = lambda ids: {spelling}
        graph, (hub, first), crowd = ContactGraph(threads=2), spell(np.arange(2)), spell(np.arange(2, 600_002))
        graph.ingest(hub, first, 0)
        hubs, times = np.full(len(crowd), hub), np.full(len(crowd), 900)

        def refusals(call, check):
            '''Try the call with ever more memory, until it has enough.'''
            for count in range(500):
                size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
                resource.setrlimit(resource.RLIMIT_AS, (size + (count + 1) * 2**21, resource.RLIM_INFINITY))
                try:
                    call()
                    return count
                except MemoryError:
                    pass
                finally:
                    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
                assert check()

        is_untouched = lambda: (graph.stats().people, graph.now) == (2, np.datetime64(0, "s"))
        refusals(lambda: graph.ingest(crowd, crowd, times, on_error="skip"), is_untouched)
        print(refusals(lambda: graph.ingest(hubs, crowd, times), is_untouched))
        print(refusals(lambda: graph.trace(first), lambda: len(graph.contacts(first)) == 1))
        print(len(graph.trace(first)))
    """)
    assert (int(refused_ingests) > 0, int(refused_traces) > 0, listed) == (True, True, "600001")
