"""Runs imputers: it owns the groups, the seeds, the workers, the progress bar and the log."""

from mipy.driver.continuation import Trained, resume, train
from mipy.driver.job import Job, make_job
from mipy.driver.run import run

__all__ = ["Job", "Trained", "make_job", "resume", "run", "train"]
