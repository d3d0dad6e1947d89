"""What `waves` found in a file, and how it understood the file."""

from sumo_rhc.datasets import Reading
from sumo_rhc.experiments.comparison.verdict import sentence
from sumo_rhc.experiments.waves import WavesResult
from sumo_rhc.report.common.tables import Table
from sumo_rhc.report.waves.platoon_tables import amplification_table
from sumo_rhc.report.waves.tables import measurement_tables, no_wave_text


def waves_summary(result: WavesResult) -> list[Table | str]:
    reading = [reading_table(result.reading)] if result.reading else []
    return [*reading, wave_text(result), *result_tables(result)]


def reading_table(reading: Reading) -> Table:
    def marked(text: str, what: str) -> str:
        return f"{text} (assumed)" if what in reading.assumed else text

    rows = [
        (quantity, heading, marked(reading.units.get(quantity, ""), quantity))
        for quantity, heading in reading.columns.items()
    ]
    note = f"Direction of travel: {marked(reading.direction, 'direction')}."
    if reading.where:
        note += f" Only rows with {' and '.join(reading.where)}."
    if reading.assumed:
        note += " Correct what is assumed with --units"
        note += " or --reverse." if "direction" in reading.assumed else "."
    return Table(f"Read as {reading.layout}", ("quantity", "column", "unit"), rows, note)


def wave_text(result: WavesResult) -> str:
    """Why there is no wave. Of a platoon with a gain, nobody expects one."""
    if (gains := result.amplification) is None:
        return no_wave_text(result.measured)
    return (
        ""
        if gains.gain
        else f"{no_wave_text(result.measured)} No gain. {sentence(gains.reason)}".strip()
    )


def result_tables(result: WavesResult) -> list[Table]:
    tables = measurement_tables(result.measured, result.spreading, None, result.stretches)
    gains = result.amplification
    return [amplification_table(gains), *tables] if gains and gains.gain else tables
