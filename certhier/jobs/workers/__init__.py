"""Runs jobs in worker processes, so that limits are hard and a crash costs only its own run.

A worker is a fresh interpreter, never a fork. It needs no main guard in the user's script, is safe
beside threads, and is the same on every platform. Start-up is paid once, as workers are reused.

    parcel.py      a job, packed for the journey
    supervisor.py  watches the clock and the memory, and turns any ending into a result
    process.py     starts, keeps and kills workers
    worker.py      what a worker does
"""
