"""Files in the layouts in which measured data are published, holding waves that are known."""

import numpy as np
import polars as pl

from sumo_rhc.datasets import Selection, read_dataset

WAVE = -5.0  # m/s
AMPLITUDE = 3 * np.sqrt(2)  # m/s, of a sine with the same variance
FOOT, MILE = 0.3048, 1609.344


def dataset_in(path, net=None, with_gaps=False, **options):
    return read_dataset(path, Selection(net, **options), with_gaps)


def wave_speed(time, position):
    phase = 2 * np.pi * (time - position / WAVE)
    return 8 + 3 * np.sin(phase / 131) + 3 * np.sin(phase / 207)


def detector_table(shift=lambda time, position: 0.0):
    """Eight detectors for half an hour. `shift` moves the instants at which they sample."""
    time, position = (grid.ravel() for grid in np.mgrid[0:1800:20.0, 0:1200:150.0])
    time = time + shift(time, position)
    return pl.DataFrame({"time": time, "position": position, "speed": wave_speed(time, position)})


def stream(duration=500, length=500):
    """Trajectories, a row a second, of cars that drive at `wave_speed`."""
    entries = np.arange(-100, duration, 3)
    positions, rows = np.zeros(len(entries)), []
    for tick in range(-1000, 10 * duration):
        speeds = wave_speed(tick / 10, positions) * (entries <= tick / 10)
        if tick >= 0 and tick % 10 == 0:
            seen = np.flatnonzero((speeds > 0) & (positions < length))
            rows += [(car + 1, tick / 10, positions[car], speeds[car]) for car in seen]
        positions += speeds / 10
    return pl.DataFrame(rows, ["vehicle", "time", "position", "speed"], orient="row")


def ngsim(rows, start=1113433135300):
    """The 18 columns of a period's file."""
    zero = pl.lit(0)
    return rows.select(
        Vehicle_ID="vehicle",
        Frame_ID=(10 * pl.col("time")).cast(int),
        Total_Frames=pl.len().over("vehicle"),
        Global_Time=start + (1000 * pl.col("time")).cast(int),
        Local_X=pl.lit(6.0),
        Local_Y=(pl.col("position") / FOOT).round(3),
        **dict.fromkeys(("Global_X", "Global_Y"), zero),
        v_length=pl.lit(15.0),
        **dict.fromkeys(("v_Width", "v_Class"), zero),
        v_Vel=(pl.col("speed") / FOOT).round(2),
        v_Acc=zero,
        Lane_ID=pl.lit(1),
        **dict.fromkeys(("Preceding", "Following", "Space_Headway", "Time_Headway"), zero),
    )


def openacc(times, speeds, gaps, cars=None, order="A,B,C,D", acc=1, **more):
    """`speeds` and `gaps` to the car ahead are [time, car]. `cars` are the numbers to keep."""
    cars = cars or range(1, speeds.shape[1] + 1)
    columns = {"Time": times} | {f"Speed{car}": speeds[:, car - 1] for car in cars}
    columns |= {f"IVS{car}": gaps[:, car] for car in cars if car + 1 in cars}
    titles = f"Date,8,10,2019\nVehicle_order,{order},\nNumber_of_vehicles,9\nACC,{acc}\n"
    table = pl.DataFrame(columns | more, nan_to_null=True)
    return f"{titles}Distance_setting,S\n{table.write_csv()}"
