"""A queue of named tasks, each run in a worker process, with results that outlive the run.

A task is a top-level function of an importable module that turns a `Job` into a `Stored`::

    def fold(job: Job) -> Stored:
        spectra = job.data.arrays["spectra"]  # mapped from a file, read-only
        job.progress("Fitting", 0.5)
        if len(spectra) < 2:
            raise InputError("Too few pixels.")  # status "failed", with this message
        return Stored({"patient": job.settings["patient"]}, {"mean": spectra.mean(axis=0)})

    tasks = [Task(f"without {name}", fold, {"patient": name}) for name in patients]
    data = Stored({"seed": 0}, {"spectra": dataset.spectra})
    for outcome in run_tasks(tasks, data, folder=kept, progress=progress, log=print):
        print(outcome.name, outcome.status, outcome.seconds, outcome.peak_mb, outcome.result)

- `data` is written once, block by block, and workers get its path. Settings and facts must be
  JSON; arrays must not hold objects.
- A task that `needs` earlier ones finds their results in ``job.earlier``, by name.
- A task that raises, runs out of memory or is killed gets that status, and the others go on.
- `folder` keeps each finished result under a key of the data, the function, its settings, what it
  needs and ionscape's version. A rerun returns those as `resumed` and runs only the rest.
- `progress`, `log` and `on_outcome` are called on the caller's thread. Raising `Cancelled` in
  `progress` ends the workers at once.
- Dask orders the work: its local scheduler, or the dask.distributed one at `scheduler`, whose
  workers must have this version of ionscape and see `folder` under the same path.
- Workers are new interpreters, so the calling script needs no ``__main__`` guard.
"""

from ._passes import use_scheduler
from ._run import run_tasks
from ._scheduler import check_scheduler
from ._task import Job, Outcome, Status, Task

__all__ = ["Job", "Outcome", "Status", "Task", "check_scheduler", "run_tasks", "use_scheduler"]
