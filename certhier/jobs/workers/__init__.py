"""Runs jobs in worker processes, so that limits are hard and a crash costs only its own run.

A worker is a fresh interpreter, never a fork. It needs no main guard in the user's script, is safe
beside threads, and is the same on every platform. Start-up is paid once, as workers are reused.

    supervisor.py   packs a job, watches its clock and memory, and turns any ending into a result
    process.py      starts, keeps and kills workers
    worker.py       what a worker does
    plugin_code.py  sends plugins to a worker, and tells when they have changed
"""
