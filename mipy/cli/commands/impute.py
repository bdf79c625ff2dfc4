"""The command that imputes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from mipy.cli import options
from mipy.cli.reading import Files, with_read_flags
from mipy.errors import MipyError, OptionError, check_count, import_extra, listing

_OWN_FLAGS = {
    "auxiliary",
    "data",
    "method",
    "m",
    "seed",
    "kinds",
    "bounds",
    "by",
    "workers",
    "progress",
}
_CONNECT_SECONDS = 10


@with_read_flags
def impute(
    files: Files,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            help="The file to save, such as out.nc; a table's suffix (.csv) writes a long table. "
            "A folder (out/) gets one saved file for each input.",
        ),
    ],
    method: Annotated[str, typer.Option(help="A name from `mipy methods`.")] = "auto",
    m: Annotated[int, typer.Option("-m", "--m", help="The number of imputations.")] = 20,
    seed: options.Seed = None,
    bounds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=LOW:HIGH", help="Limit a column's draws by numbers or columns."
        ),
    ] = None,
    censor: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=LOW:HIGH", help="The interval in which a column's gaps lie."),
    ] = None,
    condition: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=TEST", help="Where a column applies, as in 'hours=works==1'."),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            help="Impute each group of this column alone: by default a time series' stations, "
            "unless this is 'none'."
        ),
    ] = None,
    auxiliary: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Another record that predicts, such as a reanalysis."),
    ] = None,
    priors: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="For gaussian_em: a CSV file of row, column, mean and sd."
        ),
    ] = None,
    constraints: Annotated[
        bool, typer.Option(help="Keep a time series' draws to the orders and limits that it shows.")
    ] = True,
    option: options.Settings = None,
    workers: Annotated[int | None, typer.Option(help="By default, one for each core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    force: options.Force = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Impute files, joined into one table or each on its own, and save the imputations."""
    from mipy import io
    from mipy.cli import batch
    from mipy.cli.request import Request
    from mipy.io.export import is_table
    from mipy.io.files import expand

    paths, target = [path for file in files for path in expand(file)], Path(output).expanduser()
    to_folder = output.endswith(("/", "\\")) or target.is_dir() or (paths[1:] and not target.suffix)
    if not to_folder:
        options.check_output(target, force, [*paths, *(auxiliary or ()), *filter(None, [priors])])
    check_count("m", m)
    settings = options.settings(option)
    if clashes := _OWN_FLAGS & set(settings):
        raise OptionError(f"--option cannot set {listing(clashes)}. See `mipy impute --help`.")
    arguments = {"method": method, "m": m, "seed": seed, "bounds": options.bounds(bounds)}
    if censor:
        arguments["censored"] = options.bounds(censor, "--censor")
    if condition:
        arguments["conditions"] = options.pairs(condition, "--condition")
    if auxiliary:
        arguments["auxiliary"] = [io.read(each) for each in auxiliary]
    if priors is not None:
        if "priors" in settings or method != "gaussian_em":
            raise OptionError("--priors needs --method gaussian_em, and no --option priors.")
        arguments["priors"] = options.priors(priors)
    if not constraints:
        arguments["constraints"] = False
    request = Request(reading, by, {**arguments, **settings})
    with _workers(workers, scheduler) as pool:
        if to_folder:
            batch.impute_each(request, paths, target, force, pool)
            return
        frame, notes = request.read(paths)
        for note in notes:
            print(note)
        mi = request.impute(frame, pool)
    (mi.export if is_table(target) else mi.save)(target)
    print(f"{mi!r}\nsaved: {target}")


@contextmanager
def _workers(count: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield count
        return
    if count is not None:
        raise OptionError("A cluster has its own workers. Give --scheduler or --workers, not both.")
    distributed = import_extra("distributed", "distributed", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MipyError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Start one with "
            "`dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            print(
                f"note: waiting for a worker; start one with `dask worker {scheduler}`", flush=True
            )
        yield client
