import polars as pl

from sumo_rhc.measure.trajectories import scan_trajectories, string_matrices


def test_a_string_is_read_from_its_parts_at_the_times_when_it_is_whole(tmp_path):
    rows = [(time, str(car), 100 * time + car) for time in (1.0, 2.0, 3.0) for car in (10, 2, 9)]
    table = pl.DataFrame(rows[:-1], ["time", "vehicle", "speed"], orient="row")
    table[:4].write_parquet(tmp_path / "0.parquet")
    table[4:].write_parquet(tmp_path / "1.parquet")
    times, speeds = string_matrices(scan_trajectories(tmp_path), 3, "speed")
    assert times.tolist() == [1, 2]
    assert speeds.tolist() == [[102, 109, 110], [202, 209, 210]]
