"""`waves`."""

from collections.abc import Mapping
from pathlib import Path

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.folder import results_folder, save_summary
from sumo_rhc.experiments.waves import Selection, WavesResult, measure_source
from sumo_rhc.paths import user_path


def waves(
    source: str | Path,
    *,
    net: str | Path | None = None,
    from_edge: str | None = None,
    to_edge: str | None = None,
    lane: int | None = None,
    units: Mapping[str, str] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> WavesResult:
    """Measure the waves in a run's folder, an FCD file or a CSV file.

    `units` is like `{"speed": "km/h"}`. With `out`, the report, its figures and the field go there.
    """
    source = user_path(source).resolve()
    if out is not None and user_path(out).resolve() == source:
        raise InputError(f"{source} is the input, and would be overwritten. Choose another --out.")
    net = user_path(net) if net else None
    selection = Selection(net, from_edge, to_edge, lane, units)
    result, field = measure_source(source, selection)
    if out is not None:
        from sumo_rhc.report.waves_page import write_waves_report  # matplotlib is slow to import

        inputs = [source, net] if net else [source]
        with results_folder(out, "waves", overwrite, inputs) as folder:
            write_waves_report(result, field, folder)
            save_summary(result, folder)
    return result
