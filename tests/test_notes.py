import copy
import json
import pickle

from sumo_rhc.notes import Note


def test_a_note_reads_as_its_text_and_then_its_remedy():
    notes = [Note("warning", "The step is long.", "Shorten it."), Note("omission", "No trucks.")]
    assert json.dumps(notes) == '["The step is long. Shorten it.", "No trucks."]'


def test_a_note_keeps_its_parts_in_another_process():
    note = Note("failure", "The disk is full.", "Free some space.")
    for same in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (same, vars(same)) == (note, vars(note))
