# What Snakemake's main process does as a run starts and ends.
import logging
import signal
import threading

EXIT_INTERRUPTED = 130
interrupted = threading.Event()
held_locks = []


def on_ctrl_c(number, frame):
    """Snakemake still stops its jobs, but would report each of them as an error."""
    if not interrupted.is_set():
        interrupted.set()
        logging.disable()
        message = "Interrupted. Finished cases are kept; run the same command again to carry on."
        print(f"\n{message}", file=sys.stderr)
    raise SystemExit(EXIT_INTERRUPTED)


if (
    workflow.is_main_process
    and threading.current_thread() is threading.main_thread()
    and signal.getsignal(signal.SIGINT) is signal.default_int_handler
):
    signal.signal(signal.SIGINT, on_ctrl_c)


def start_run():
    held_locks.append(folder.claim_folder())
    try:
        for name in ("compute", "states"):
            folder.note_forcing(name, is_forced(name))
        if any(job.rule.name in ("compute", "gather") for job in workflow.dag.needrun_jobs()):
            computation.launch()
        if workflow.non_local_exec:
            prepare_submission()
    except OSError as error:
        refuse(f"cannot start the run: {error}")


def prepare_submission():
    # Snakemake would paste --config into each job's shell command, and read files again later.
    workflow.config_settings.config_args = None
    workflow.config_settings.configfiles = [frozen_config(config).absolute()]
    # The profile's retries are for jobs that the cluster ends.
    for each in filter(workflow.is_local, workflow.rules):
        each.restart_times = 0
    if job_name := getattr(workflow.scheduler._executor, "run_uuid", None):
        folder.note_submission(job_name)


def end_good_run():
    folder.forget_submission()
    if any(job.rule.name == "draw_sweeps" for job in workflow.dag.finished_jobs):
        logger.info(f"The tables are in {pipeline.results}, and the plots in {pipeline.report}")


def end_failed_run():
    if interrupted.is_set():
        raise SystemExit(EXIT_INTERRUPTED)
    report_failed_cases()
