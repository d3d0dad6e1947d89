import numpy as np
import pytest

from sumo_rhc import InputError, State, with_memory
from sumo_rhc.control.controller import Controller

STATE = State.of(20, 0, [10, 15], 30)


def test_each_entry_starts_at_its_first_value_and_keeps_what_the_law_leaves_in_it():
    @with_memory(count=3, last=lambda state: state.speed)
    def law(state, memory, k=5.0):
        memory.count += 1
        memory.last = k * memory.last
        return memory.count + memory.last

    controller = Controller.load(law, {"k": 3})
    memory = controller.new_memory(STATE)
    assert [controller(STATE, memory).tolist() for _ in range(2)] == [[34, 49], [95, 140]]
    assert controller(STATE).tolist() == [34, 49]
    assert controller.remembers


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: with_memory(), "each entry's name"),
        (lambda: with_memory(0.0, last=0.0), "each entry's name"),
        (lambda: with_memory(last=[1, 2]), "one number a car"),
        (lambda: with_memory(last=np.nan), "one number a car"),
        (lambda: with_memory(last=0.0)(lambda state: 0), "state and the memory first"),
        (lambda: with_memory(last=0.0)(lambda state, k=1.0: 0), "state and the memory first"),
        (lambda: with_memory(last=0.0)(lambda s, m: m.lats)(STATE), "Did you mean 'last'"),
        (lambda: with_memory(last=0.0)(lambda s, m: setattr(m, "x", 1))(STATE), "add x=0.0"),
    ],
)
def test_a_faulty_declaration_is_refused(declare, message):
    with pytest.raises(InputError, match=message):
        declare()
