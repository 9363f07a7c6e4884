"""A layer of gated recurrent units (Cho et al. 2014), with its way back for training."""

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import networks
from eeglab_desktop.methods.method import State


def gru_layer(weights: State, layer: int, inputs: Array) -> tuple[Array, networks.Back]:
    """States (n_times, n_blocks, n_units) for (n_times, n_blocks, n_inputs).

    The weights hold reset, update and candidate side by side. The way back writes over the gradient that it is given,
    and also gives the one at the inputs, as "inputs".
    """
    names = [f"{name}{layer}" for name in ("input", "recurrent", "gate_bias")]
    entering, recurrent, bias = (np.stack(np.split(weights[name], 3, axis=-1)) for name in names)
    (n_times, n_blocks, _), rows = inputs.shape, networks.as_rows(inputs)
    gates = (rows @ entering).reshape(3, n_times, n_blocks, -1)
    gates += bias[:, None, None]
    reset, update, candidate = gates  # each step turns its share of these from inputs into values
    states, recalled = np.zeros((n_times + 1, *reset.shape[1:]), gates.dtype), np.empty_like(reset)
    for now, state in enumerate(states[:-1]):
        from_state = state @ recurrent
        gates[:2, now] = networks.sigmoid(gates[:2, now] + from_state[:2])
        np.multiply(reset[now], from_state[2], out=recalled[now])
        np.tanh(candidate[now] + recalled[now], out=candidate[now])
        np.add(candidate[now], update[now] * (state - candidate[now]), out=states[now + 1])

    def back(d_states: Array) -> State:
        d_from_state, d_candidate, backwards = np.empty_like(gates), np.empty_like(candidate), recurrent.mT.copy()
        for now in reversed(range(n_times)):
            d_kept = d_states[now] * update[now]
            d_new = d_states[now] - d_kept
            np.multiply(d_new, 1 - candidate[now] ** 2, out=d_candidate[now])
            np.multiply(d_candidate[now], reset[now], out=d_from_state[2, now])
            np.multiply(d_new, states[now + 1] - candidate[now], out=d_from_state[1, now])
            np.multiply(d_candidate[now] - d_from_state[2, now], recalled[now], out=d_from_state[0, now])
            if now:
                d_states[now - 1] += d_kept + (d_from_state[:, now] @ backwards).sum(axis=0)
        d_gates = d_from_state.reshape(3, len(rows), -1)
        d_recurrent = networks.as_rows(states[:-1]).T @ d_gates
        d_gates[2] = networks.as_rows(d_candidate)  # the candidate's input does not pass the reset gate
        by_gate = (rows.T @ d_gates, d_recurrent, np.ones(len(rows), rows.dtype) @ d_gates)
        found = {name: np.concatenate(each, axis=-1) for name, each in zip(names, by_gate, strict=True)}
        return found | {"inputs": (d_gates @ entering.mT).sum(axis=0).reshape(inputs.shape)}

    return states[1:], back
