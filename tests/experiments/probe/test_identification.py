"""The single lanes on which drivers without a closed form are identified."""

from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

from queues import TRUCK, fleet, member
from sumo_rhc import InputError
from sumo_rhc.experiments.probe.identification import identify, single_lanes, write_lanes
from sumo_rhc.measure.road.network import Network
from sumo_rhc.scenario.settings import ProbeSettings

# They stand 8.5 m apart and keep 1.26 s.
MEMBERS = member(0.4), member(0.1, TRUCK)


def probe(stretch=400):
    return ProbeSettings(speed=4, amplitude=0.8, stretch_length=stretch)


def lanes(stretch=400, seed=1):
    return single_lanes(fleet(*MEMBERS, settings={"simulation.seed": seed}), 3, 40, probe(stretch))


@pytest.mark.parametrize(("stretch", "passed"), [(100, 20), (400, 47), (900, 60)])
def test_a_lane_has_as_many_cars_as_a_crest_passes_on_the_stretch_after_a_lead_in(stretch, passed):
    found = lanes(stretch)
    assert np.shape(found.members) == (6, 12 + passed)
    crossing = 1.26 * (12 + passed)
    assert (found.settled, found.end) == approx((40 + 2 * crossing, 200 + 2 * crossing))


def test_the_leaders_swing_by_the_same_share_of_their_speed_as_the_zone():
    swing = lanes().swing
    assert [swing.speed_at(time) for time in (0, 10, 30)] == approx([3, 3.6, 2.4])
    assert len(set(swing.leaders)) == 6


@pytest.mark.parametrize("seed", range(5))
def test_each_half_of_each_lane_has_nearly_the_queues_share_of_trucks(seed):
    trucks = np.array(lanes(900, seed).members)
    assert trucks.sum() == approx(0.2 * trucks.size, abs=3)
    assert trucks.reshape(12, 36).sum(axis=1) == approx(0.2 * 36, abs=2.5)
    assert (trucks[:, 1:] & trucks[:, :-1]).any()  # as on the road, some follow a truck


def test_the_seed_decides_the_order():
    assert lanes(seed=1).members == lanes(seed=1).members != lanes(seed=2).members


def test_drivers_that_collide_have_no_response():
    reckless = member(1.0, model="Krauss", tau="0.05", minGap="0", sigma="1")
    with pytest.raises(InputError, match="these drivers collide"):
        identify(fleet(reckless, settings={"simulation.step_length": 1}), 3, 20, probe(100))


def test_the_cars_start_at_their_nominal_gaps_with_ample_road_ahead(tmp_path):
    found = lanes()
    write_lanes(fleet(*MEMBERS), found, tmp_path)
    cars = ElementTree.parse(tmp_path / "cars.rou.xml").findall("vehicle[@route='2']")
    fronts, trucks = np.array([float(car.get("departPos")) for car in cars]), found.members[2]
    gaps = -np.diff(fronts) - np.where([0, *trucks[:-1]], 12, 5)
    assert gaps == approx(np.where(trucks, 2.5 + 1.5 * 3, 2 + 1.2 * 3))
    assert fronts[-1] > 12
    assert Network.read(tmp_path / "road.net.xml").length("e2") > fronts[0] + 6 * found.end
