"""Every place where SUMO takes a file's name. Tests hold it against SUMO's options and schemas."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from sumo_rhc.xmlfiles import Element


class Use(Enum):
    XML = auto()  # read, and may name further files
    DATA = auto()  # read
    EMISSIONS = auto()  # a folder in which emission models are looked up
    VIEW = auto()  # XML that only sumo-gui reads
    PICTURE = auto()  # anything else that only sumo-gui reads
    OUTPUT = auto()


_OUTPUTS = """
    amitran battery bt chargingstations collision deadlock edgedata elechybrid emission fcd full
    lanechange lanedata link overheadwiresegments person-fcd person-summary personinfo personroute
    queue railsignal-block railsignal-vehicle statistic stop substations summary tripinfo vehroute
    vtk gui-testing.setting
"""
_OTHER_OUTPUTS = """
    netstate-dump log message-log error-log save-state.prefix save-state.files save-configuration
    save-template save-schema device.ssm.file device.toc.file device.rerouting.output
    device.taxi.dispatch-algorithm.output device.taxi.idle-algorithm.output
    pedestrian.jupedsim.wkt pedestrian.jupedsim.py
"""
OPTIONS = {
    "net-file": Use.XML,
    "route-files": Use.XML,
    "additional-files": Use.XML,
    "weight-files": Use.XML,
    "load-state": Use.XML,
    "fcd-output.filter-edges.input-file": Use.DATA,
    "device.ssm.filter-edges.input-file": Use.DATA,
    "device.fcd-replay.files": Use.DATA,
    "astar.all-distances": Use.DATA,
    "astar.landmark-distances": Use.DATA,
    "phemlight-path": Use.EMISSIONS,
    "gui-settings-file": Use.VIEW,
    "edgedata-files": Use.VIEW,
    "alternative-net-file": Use.VIEW,
    "selection-file": Use.PICTURE,
    **{f"{name}-output": Use.OUTPUT for name in _OUTPUTS.split()},
    **dict.fromkeys(_OTHER_OUTPUTS.split(), Use.OUTPUT),
}

_DETECTORS = """
    inductionLoop e1Detector instantInductionLoop laneAreaDetector e2Detector entryExitDetector
    e3Detector routeProbe vTypeProbe
"""
ATTRIBUTES: dict[str, dict[str, Use]] = {
    "include": {"href": Use.XML},
    "rerouter": {"file": Use.XML},
    "variableSpeedSign": {"file": Use.XML},
    "calibrator": {"file": Use.XML, "output": Use.OUTPUT},
    "edgeData": {"edgesFile": Use.DATA, "file": Use.OUTPUT},
    "laneData": {"edgesFile": Use.DATA, "file": Use.OUTPUT},
    "timedEvent": {"dest": Use.OUTPUT},
    **{tag: {"file": Use.OUTPUT} for tag in _DETECTORS.split()},
    "poi": {"imgFile": Use.PICTURE},
    "poly": {"imgFile": Use.PICTURE},
    "vType": {"imgFile": Use.PICTURE, "osgFile": Use.PICTURE},
    "decal": {"file": Use.PICTURE, "filename": Use.PICTURE},
    "snapshot": {"file": Use.OUTPUT},
}
TAGS = (*ATTRIBUTES, "param")
_DEVICE_OUTPUTS = ("device.ssm.file", "device.toc.file")
_FROM_WORKING_FOLDER = ("output", "edgesFile")  # the others start from the file that names them


class Mention(NamedTuple):
    """An attribute that holds a file's name."""

    attribute: str
    name: str
    use: Use

    @property
    def from_working_folder(self) -> bool:
        return self.attribute in _FROM_WORKING_FOLDER


def mentions_in(element: Element) -> Iterator[Mention]:
    uses = ATTRIBUTES.get(str(element.tag), {})
    if element.tag == "param":
        key, owner = element.get("key"), element.getparent()
        of_signal = key == "file" and owner is not None and owner.tag == "tlLogic"
        uses = {"value": Use.OUTPUT} if of_signal or key in _DEVICE_OUTPUTS else {}
    for attribute, use in uses.items():
        if name := element.get(attribute):
            yield Mention(attribute, name, use)


def has_type_filter(element: Element) -> bool:
    """Whether it is a detector, a rerouter or the like that applies to some vTypes only."""
    return element.tag in ATTRIBUTES and bool(element.get("vTypes"))
