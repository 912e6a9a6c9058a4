"""Data as users hold it gives the result of clean data, or a message that names the cause."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import chaoslib as cl

F = cl.Network.from_couplings
NAMES = ["AVA", "AVB", "PVC"]
NET = F(pd.DataFrame(np.roll(np.eye(3), 1, 0), NAMES, NAMES))


def graph(*edges):
    return nx.DiGraph([(i, i + 1, edge) for i, edge in enumerate(edges)])


@pytest.mark.parametrize("name", ["weight", "Weight", "WEIGHT", " weight"])
@pytest.mark.parametrize("value", [0.2, "0.2"])
def test_a_weight_in_any_letter_case(name, value):
    assert F(graph({name: value, "length": 7})).couplings[1, 0] == 0.2


def test_edges_without_numbers_count_as_one():
    assert F(graph({"type": "chemical"})).couplings[1, 0] == 1


@pytest.mark.parametrize(
    ("edges", "message"),
    [([{"synapses": 3}], "synapses"), ([{"weight": 0.2}, {}], "1 of the 2 edges")],
)
def test_weights_in_doubt(edges, message):
    with pytest.raises(ValueError, match=message):
        F(graph(*edges))


def test_node_i_is_neuron_i():
    matrix = F(nx.DiGraph([(2, 0), (0, 1)])).couplings.toarray()
    assert matrix.tolist() == [[0, 0, 1], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [("pre", "post"), ("Source", "Target"), ("bodyId_pre", "bodyId_post"), ("from", None)],
)
def test_a_table_that_leads_from_row_to_column(rows, columns):
    table = pd.DataFrame(np.eye(3, k=1), NAMES, NAMES).rename_axis(index=rows, columns=columns)
    for matrix in (table, xr.DataArray(table)):
        with pytest.raises(ValueError, match=r"\.T\..*rename_axis"):
            F(matrix)
    assert F(table.T).couplings[1, 0] == 1


def test_rows_and_columns_in_another_letter_case():
    with pytest.raises(ValueError, match="same neurons"):
        F(pd.DataFrame(np.eye(2), ["AVA", "AVB"], ["avb", "ava"]))


def test_columns_that_name_neurons_drive_them():
    table = pd.DataFrame({"PVC": np.ones(10), "AVA": np.arange(10)})
    expected = cl.simulate(NET, 1, inputs=table.values, input_weights=[[0, 1], [0, 0], [1, 0]])
    assert cl.simulate(NET, 1, inputs=table).x == approx(expected.x)
    alone = cl.simulate(NET, 1, inputs=np.ones(10), input_weights=[0, 0, 1])
    assert cl.simulate(NET, 1, inputs=table["PVC"]).x == approx(alone.x)
    for names in (["PVC", "light"], ["pvc", "ava"]):
        with pytest.raises(ValueError, match="no neuron has such a label"):
            cl.simulate(NET, 1, inputs=table.set_axis(names, axis=1))


def test_a_constant_input_with_labels_or_a_mask():
    weights = pd.DataFrame({"sound": [1, 0, 0], "light": [0, 1, 0]}, NAMES)
    levels = pd.Series({"light": 5.0, "sound": 2.0})
    for inputs in (levels, xr.DataArray(levels)):
        assert cl.velocity(NET, np.zeros(3), inputs=inputs, input_weights=weights) == approx(
            [2, 5, 0]
        )
    assert cl.velocity(NET, np.zeros(3), inputs=pd.Series({"PVC": 4})) == approx([0, 0, 4])
    with pytest.raises(ValueError, match="masked"):
        cl.velocity(NET, np.zeros(3), inputs=np.ma.masked_equal([2, 9], 9), input_weights=weights)


def test_a_sorted_series_goes_by_its_numbers():
    state = pd.Series([3.0, 1.0, 2.0]).sort_values()
    assert cl.simulate(cl.Network(3, 1), 1, x0=state).x[0].tolist() == [3, 1, 2]


@pytest.mark.parametrize("fixed", [{"x0": np.ones(40)}, {"inputs": np.ones((10_000, 2), bool)}])
def test_a_fixed_array_adds_no_rows_to_the_table(fixed, tmp_path):
    grid = {"g": [0.5, 1, 1.5], "seed": range(4)}
    table = cl.sweep(cl.max_lyapunov, None, grid, n=40, duration=10, transient=0, dt=1e-3, **fixed)
    assert len(table.to_dataframe()) == 12
    table.to_netcdf(tmp_path / "table.nc")
    ((name, array),) = fixed.items()
    stored = xr.load_dataset(tmp_path / "table.nc").attrs
    assert (stored[f"input_{name}"].reshape(stored.get(f"input_{name}_shape", -1)) == array).all()
