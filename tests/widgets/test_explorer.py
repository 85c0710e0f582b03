import gc
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcmclib.widgets import Choice, Slider, explore
from mcmclib.widgets._explorer import Explorer


def draw(slope, colour="C0"):
    fig, ax = plt.subplots(figsize=(2, 1))
    ax.plot([0, 1], [0, 1 / slope], colour)
    return fig


@given(st.lists(st.integers(), min_size=2, unique=True), st.data())
def test_start_is_a_value_not_a_position(values, data):
    start = data.draw(st.sampled_from(values))
    slider = Slider(values, start=start)
    assert slider.values[slider.position] == start


def test_start_and_captions_forgive_rounding():
    slider = Slider(np.linspace(0, 1, 11), start=0.3)
    assert (slider.position, slider.captions[3]) == (3, "0.3")


@pytest.mark.parametrize(
    ("values", "start", "error", "message"),
    [
        (5, None, TypeError, "list of all its values"),
        ("abc", None, TypeError, "list of all its values"),
        ([1], None, ValueError, "at least two"),
        ([1, 2, 1], None, ValueError, "must differ"),
        ([1, 2], 0, ValueError, "start must be one of"),
    ],
)
def test_bad_controls(values, start, error, message):
    with pytest.raises(error, match=message):
        Slider(values, start=start)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"alt": "A line."}, ValueError, "needs a control"),
        ({"alt": " ", "slope": Slider([1, 2])}, ValueError, "alt must say"),
        ({"alt": "A line.", "slope": [1, 2]}, TypeError, "Slider or a Choice"),
        ({"alt": "A line.", "slop": Slider([1, 2])}, TypeError, "arguments of draw"),
    ],
)
def test_bad_explorers(arguments, error, message):
    with pytest.raises(error, match=message):
        explore(draw, **arguments)


def test_a_forgotten_return_is_explained():
    with pytest.raises(TypeError, match="return fig"):
        explore(lambda n: None, alt="Nothing.", n=Slider([1, 2]))


def test_a_script_draws_only_the_starting_frame():
    explore(draw, alt="A line.", slope=Slider([0, 2, 4], start=4))
    assert len(plt.get_fignums()) == 1
    assert plt.gca().lines[0].get_ydata()[1] == 0.25


def test_live_controls_redraw_and_show_errors():
    controls = {"slope": Slider([0, 1, 2], start=1), "colour": Choice(["C0", "C1"])}
    slider, menu, picture = Explorer(draw, "A <line>.", controls).widget().children
    first = picture.value
    assert 'alt="A &lt;line&gt;."' in first
    slider.index = 2
    second = picture.value
    menu.index = 1
    assert len({first, second, picture.value}) == 3
    slider.index = 0
    assert "ZeroDivisionError" in picture.value and "controls were at" in picture.value
    slider.index, menu.index = 1, 0
    assert picture.value == first
    assert plt.get_fignums() == []


def test_without_ipywidgets_the_first_picture_is_shown(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", shown.append)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.warns(UserWarning, match="pip install ipywidgets"):
        Explorer(draw, "A line.", {"slope": Slider([1, 2])}).show()
    assert shown[0].data.startswith("<img")


def test_the_collector_rests_only_while_a_frame_is_drawn():
    running = []

    def watched(slope):
        running.append(gc.isenabled())
        return draw(slope)

    box = Explorer(watched, "A line.", {"slope": Slider([1, 0])}).widget()
    box.children[0].index = 1
    assert "ZeroDivisionError" in box.children[-1].value
    assert running == [False, False]
    assert gc.isenabled()


def test_a_control_refuses_an_endless_list():
    with pytest.raises(ValueError, match="more than 100,000"):
        Slider(range(10**12))
