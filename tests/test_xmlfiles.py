import gzip

import pytest

from sumo_rhc import xmlfiles
from sumo_rhc.errors import InputError

NET = (
    '<net><edge id="a"><lane id="a_0"/></edge><!-- x --><edge id="é"><lane id="b_0"/></edge></net>'
)


def saved(tmp_path, content):
    path = tmp_path / "file.xml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        NET,
        gzip.compress(NET.encode()),
        NET.encode("utf-8-sig"),
        NET.encode("utf-16"),
        ('<?xml version="1.0" encoding="ISO-8859-1"?>' + NET).encode("latin-1"),
    ],
    ids=["plain", "gzip", "bom", "utf-16", "latin-1"],
)
def test_elements_keep_their_children_however_the_file_is_saved(tmp_path, content):
    path = saved(tmp_path, content)
    found = [(edge.get("id"), edge[0].get("id")) for edge in xmlfiles.elements(path, "edge")]
    assert found == [("a", "a_0"), ("é", "b_0")]
    assert xmlfiles.root_tag(path) == "net"


def test_elements_see_their_parents(tmp_path):
    lanes = xmlfiles.elements(saved(tmp_path, NET), "lane")
    assert [lane.getparent().get("id") for lane in lanes] == ["a", "é"]


def test_without_tags_every_element_comes_innermost_first(tmp_path):
    tags = [element.tag for element in xmlfiles.elements(saved(tmp_path, NET))]
    assert tags == ["lane", "edge", "lane", "edge", "net"]


def test_elements_already_read_are_freed(tmp_path):
    path = saved(tmp_path, "<a>" + "<b/>" * 1000 + "</a>")
    assert max(b.getparent().index(b) for b in xmlfiles.elements(path, "b")) == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<a><b></a>", "not well-formed"),
        ("<a><b/>", "not well-formed"),
        ("", "not well-formed"),
        (gzip.compress(NET.encode(), mtime=0)[:-12], "file is whole"),
        ("<a>" * 70 + "</a>" * 70, "nests deeper"),
        ('<!DOCTYPE a [<!ENTITY x "y">]><a b="&x;"/>', "never expanded"),
        ('<!DOCTYPE a SYSTEM "other.dtd"><a/>', "never expanded"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"file\.xml.*{message}"):
        list(xmlfiles.elements(saved(tmp_path, content)))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.xml does not exist"):
        xmlfiles.root_tag(tmp_path / "none.xml")


def test_the_size_limit_counts_decompressed_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(xmlfiles, "MAX_BYTES", 10_000)
    path = saved(tmp_path, gzip.compress(b"<a>" + b"<b/>" * 10_000 + b"</a>"))
    with pytest.raises(InputError, match="over the limit"):
        list(xmlfiles.elements(path))
