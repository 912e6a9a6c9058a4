"""A labelled argument is used by its labels, or the call says which label is wrong."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import chaoslib as cl

F = cl.Network.from_couplings
NAMES = list("abc")
CHAIN = np.array([[0, 2.0, 0], [0, 0, 3], [0, 0, 0]])
FRAME = pd.DataFrame(CHAIN, NAMES, NAMES)
NET = F(FRAME, cl.feedback(1), tau=1)
each_library = pytest.mark.parametrize(
    "form", [lambda x: x, xr.DataArray], ids=["pandas", "xarray"]
)


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME[list("cab")],
        FRAME[list("cab")].convert_dtypes(),
        FRAME[list("cab")].astype(pd.SparseDtype(float, 0)),
        FRAME.reset_index(drop=True),
        FRAME.add_prefix("from "),
        pd.read_csv(io.StringIO(pd.DataFrame(CHAIN)[[2, 0, 1]].to_csv()), index_col=0),
        pd.DataFrame(CHAIN, [5, 6, 7], [5.0, 6.0, 7.0]).iloc[:, ::-1],
        xr.DataArray(FRAME[list("bca")]),
        xr.DataArray(CHAIN),
    ],
)
def test_labels_put_the_columns_in_order(table):
    assert np.array_equal(sparse.csr_array(F(table).couplings).toarray(), CHAIN)


def pivoted(pre, post):
    edges = pd.DataFrame({"pre": pre, "post": post, "weight": 2.0})
    return edges.pivot(index="post", columns="pre", values="weight").fillna(0)


@each_library
@pytest.mark.parametrize(
    ("table", "odd"),
    [
        (FRAME.rename(columns={"c": "d"}), "'c', 'd'"),
        (pivoted([0, 1, 2], [1, 2, 3]), "'0', '3'"),
        (pivoted([1, 2, 3], [0, 1, 2]), "'0', '3'"),
        (pivoted([1, 2, 3], [2, 3, 4]), "'1', '4'"),
        (pivoted([0, 1], [2, 3]), "'0', '1', '2', '3'"),
        (pivoted(list("aab"), list("bca")), "'c'"),
    ],
)
def test_a_matrix_whose_axes_disagree_is_refused(form, table, odd):
    with pytest.raises(ValueError, match=rf"only one of them has \[{odd}\]"):
        F(form(table))


def test_missing_values_are_refused():
    with pytest.raises(ValueError, match="finite"):
        F(FRAME.where(FRAME > 0).convert_dtypes())


@pytest.mark.parametrize(
    "call",
    [
        lambda: F(pivoted(list("ab"), list("cd"))),
        lambda: F(pd.DataFrame(CHAIN, index=[1, 2, 3])),
        lambda: cl.simulate(
            F(pd.DataFrame(CHAIN, [1, 2, 3], [1, 2, 3])), 1, x0=pd.Series([1, 2, 3])
        ),
    ],
)
def test_labels_that_may_or_may_not_matter_are_refused(call):
    with pytest.raises(ValueError, match="by position"):
        call()


BY_NEURON = {
    "feedback_weights": lambda v: F(FRAME, feedback_weights=v).feedback_weights,
    "x0": lambda v: cl.simulate(NET, 1, x0=v).x,
    "x0 ": lambda v: cl.max_lyapunov(NET, 1, 0, x0=cl.State(1.0, v)).history,
    "input_weights": lambda v: cl.simulate(NET, 1, inputs=np.ones(10), input_weights=v).x,
    "weights": lambda v: cl.run_readout(NET, v, 3, feedback=True).output,
    "weights ": lambda v: cl.force(NET, np.ones(4), weights=v).output,
    "starts": lambda v: cl.find_fixed_points(F(FRAME.T @ FRAME), v).x,
    "x ": lambda v: cl.velocity(NET, v),
    "x": lambda v: cl.quasi_potential_gradient(NET, v),
}


@each_library
@pytest.mark.parametrize("name", BY_NEURON)
def test_values_for_neurons_go_by_label(form, name):
    call, values = BY_NEURON[name], pd.Series({"c": 3.0, "a": 1, "b": 2})
    assert np.array_equal(call(form(values)), call([1, 2, 3]))
    assert np.array_equal(call(form(pd.Series([1, 2, 3]))), call([1, 2, 3]))
    for wrong, cause in [
        (values.rename({"b": "B"}), r"unknown \['B'\] and lacks \['b'\]"),
        (values.drop("a"), r"lacks \['a'\]"),
        (values.set_axis(list("xyz")), r"unknown \['x', 'y', 'z'\]"),
        (values.set_axis(list("aab")), r"repeats \['a'\]"),
    ]:
        with pytest.raises(ValueError, match=f"{name.strip()} must have the labels.*{cause}"):
            call(form(wrong))


@each_library
def test_synapses_go_by_label_on_both_axes(form):
    shuffled = form(FRAME.loc[list("bca"), list("cba")])
    ends = [cl.simulate(NET, 1, x0=cl.State(0, np.ones(3), L)).x for L in (shuffled, CHAIN)]
    assert np.array_equal(*ends)


def test_a_state_does_not_pass_to_a_network_in_another_order():
    with pytest.raises(ValueError, match=r"x0.*order \['a', 'b', 'c'\]"):
        cl.simulate(F(FRAME.loc[list("cab")]), 1, x0=cl.simulate(NET, 1))


def test_neurons_are_chosen_by_label():
    whole = cl.simulate(NET, 1).x
    assert np.array_equal(cl.simulate(NET, 1, neurons=["c", "a"]).x, whole[:, [2, 0]])
    with pytest.raises(ValueError, match=r"neurons has \['d'\]"):
        cl.simulate(NET, 1, neurons=["a", "d"])


def test_the_edges_of_a_graph_lead_from_source_to_target():
    networkx = pytest.importorskip("networkx")
    graph = networkx.DiGraph()
    graph.add_nodes_from(NAMES)
    graph.add_weighted_edges_from([("b", "a", 2), ("c", "b", 3)])
    assert np.array_equal(F(graph).couplings.toarray(), CHAIN) and F(graph).labels == NET.labels


@each_library
@pytest.mark.parametrize("turned", [False, True])
def test_channels_go_by_label(form, turned):
    inputs = pd.DataFrame({"sound": [1.0], "light": [5.0]})
    weights = pd.DataFrame({"light": [1, 0, 0], "sound": [0, 0, 1]}, list("bca"))
    weights = weights.T if turned else weights

    def currents(inputs):
        options = {"x0": np.zeros(3), "inputs": form(inputs), "input_weights": form(weights)}
        return cl.simulate(NET, 1, 1, "euler", **options).state.x.tolist()

    assert currents(inputs) == [1, 5, 0]
    with pytest.raises(ValueError, match=r"unknown \['light'\] and lacks \['Light'\]"):
        currents(inputs.rename(columns={"light": "Light"}))


def test_a_sweep_labels_its_neurons():
    table = cl.sweep(cl.simulate, None, {"g": [1]}, couplings=FRAME, duration=1, keep=["x"])
    assert table.x.sel(g=1, neuron="b").values == pytest.approx(cl.simulate(F(FRAME), 1).x[:, 1])
