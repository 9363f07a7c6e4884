"""Ridge regression as matrices that do not depend on the labels.

Predictions are linear in the labels, so one decomposition serves every penalty, the inner validation that chooses the
penalty, and a thousand permutations.
"""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array

PENALTIES = np.logspace(-2, 2, 9)  # times the training rows' mean squared distance from their centre
_MANY_MEMBERS = 10
_PENALTY_FOR_MANY = np.array([3.0])  # where many members compete, searching their penalties too only adds noise
_FEWEST_SONGS_A_SESSION = 3  # leaving one out must leave two to compare


@dataclass(frozen=True)
class Choice:
    """What inner validation found. The first axis of each array is the set of labels.

    `setting` indexes the one with the least squared error, and `correlation` is that of its held-out predictions with
    the labels. An output is finished by adding `shift` and multiplying by `gain`.
    """

    correlation: Array
    setting: Array
    shift: Array
    gain: Array


class RidgePath:
    """Ridge regression at every penalty, from one decomposition.

    Fitted to features (n_rows, n_members, n_features); `songs` (n_rows,) says which rows are left out together.
    Members get separate readouts, which are averaged. A setting is then a penalty. If the `members_compete`, only one
    of them is used, and a setting is a penalty and a member.

    With `sessions`, the weights learn only from differences within a session. Otherwise they would learn each day's
    mean answer, which a song that is held out of that day always contradicts: small sets then score far below chance.
    """

    def __init__(
        self, features: Array, songs: Array, sessions: Array | None = None, *, members_compete: bool = False
    ) -> None:
        n_rows, self._members_compete = len(features), members_compete
        penalties = _PENALTY_FOR_MANY if members_compete and features.shape[1] > _MANY_MEMBERS else PENALTIES
        self._in_session = _session_indicators(songs, sessions)
        self._centre = features.mean(axis=0)
        self._centred = self._within_sessions(features.reshape(n_rows, -1)).reshape(features.shape).swapaxes(0, 1)
        if features.shape[2] < n_rows:
            self._vectors, roots, _ = np.linalg.svd(self._centred, full_matrices=False)
            eigenvalues = roots**2
        else:
            eigenvalues, self._vectors = np.linalg.eigh(self._centred @ self._centred.swapaxes(1, 2))
        scaled_penalties = penalties[:, None, None] * (eigenvalues.sum(axis=1, keepdims=True) / n_rows + 1e-12)
        self._gains = 1 / (eigenvalues + scaled_penalties)  # (n_penalties, n_members, n_vectors)
        self._shrinkage = eigenvalues * self._gains
        self._projection = self._within_sessions(self._vectors).swapaxes(1, 2)
        self._leaving_out = [self._corrections(rows) for rows in _rows_by_song_size(songs)]

    def _within_sessions(self, values: Array) -> Array:
        """(..., n_rows, n_columns), less each session's mean."""
        return values - self._in_session @ (self._in_session.T @ values)

    def _corrections(self, rows: Array) -> tuple[Array, Array, Array]:
        """The closed form of leaving a song out: its residuals are divided by one less its own leverage.

        For `rows` (n_songs, size), gives them with the matrices that do so for the sessions' means and for the ridge.
        """
        in_session, vectors = self._in_session[rows], self._vectors[:, rows]
        of_means = np.eye(rows.shape[1]) - in_session @ in_session.swapaxes(1, 2)
        of_ridge = of_means - (vectors * self._shrinkage[:, :, None, None]) @ vectors.swapaxes(2, 3)
        return rows, np.linalg.inv(of_means), np.linalg.inv(of_ridge)

    def _by_setting(self, values: Array) -> Array:
        """From (n_penalties, n_members, ...) to (n_settings, ...)."""
        if self._members_compete or values.shape[1] == 1:
            return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])
        return values.mean(axis=1)

    def held_out_errors(self, labels: Array) -> tuple[Array, Array]:
        """Each row's error when its song is left out, for labels (n_rows, n_columns).

        Gives that of answering the session's mean, (n_rows, n_columns), and the ridge's, (n_settings, n_rows,
        n_columns).
        """
        of_means = self._within_sessions(labels)
        of_ridge = of_means - (self._vectors * self._shrinkage[:, :, None]) @ (self._projection @ labels)
        for rows, for_means, for_ridge in self._leaving_out:
            if rows.size == len(labels) and rows.shape[1] == 1:  # each song was heard once, so nothing need be copied
                of_means, of_ridge = for_means[..., 0] * of_means, for_ridge[..., 0] * of_ridge
            else:
                of_means[rows] = for_means @ of_means[rows]
                of_ridge[:, :, rows] = for_ridge @ of_ridge[:, :, rows]
        return of_means, self._by_setting(of_ridge)

    def operator(self, features: Array) -> Array:
        """(n_settings, n_new_rows, n_rows): maps the training labels to predictions, less the labels' mean."""
        kernels = (features - self._centre).swapaxes(0, 1) @ self._centred.swapaxes(1, 2)
        return self._by_setting((kernels @ self._vectors * self._gains[:, :, None]) @ self._projection)

    def choose(self, labels: Array, classify: bool) -> Choice:
        """Pick the setting by leaving out each song in turn. `labels` is (n_sets, n_rows, n_outputs)."""
        n_sets, n_rows, n_outputs = labels.shape
        wanted, errors = self.held_out_errors(labels.swapaxes(0, 1).reshape(n_rows, -1))
        squared_errors = np.einsum("prc,prc->pc", errors, errors).reshape(-1, n_sets, n_outputs).sum(axis=2)
        setting = squared_errors.argmin(axis=0)
        wanted = wanted.reshape(n_rows, n_sets, n_outputs).swapaxes(0, 1)
        predicted = wanted - errors.reshape(-1, n_rows, n_sets, n_outputs)[setting, :, np.arange(n_sets)]
        correlation = _products(predicted, wanted) / np.sqrt(
            _products(predicted, predicted) * _products(wanted, wanted) + 1e-24
        )
        means = labels.mean(axis=1)
        if not classify:
            return Choice(correlation, setting, means, np.ones_like(means))
        # Put the boundary where every class weighs the same, as balanced accuracy does.
        present = means > 0
        gain = 1 / np.where(present, means, 1)
        weights = np.einsum("sro,so->sr", labels, gain)
        centre = np.einsum("sr,sro->so", weights / weights.sum(axis=1, keepdims=True), predicted)
        return Choice(correlation, setting, np.where(present, -centre, -np.inf), gain)

    def fit(self, labels: Array, classify: bool) -> tuple[Array, Array]:
        """The finished readout's weights and bias, for labels (n_rows, n_outputs)."""
        choice = self.choose(labels[None], classify)
        weights, bias = self.weights(int(choice.setting[0]), labels)
        return weights * choice.gain[0], (bias + choice.shift[0]) * choice.gain[0]

    def weights(self, setting: int, labels: Array) -> tuple[Array, Array]:
        """(n_members * n_features, n_outputs) weights and their bias, for labels (n_rows, n_outputs)."""
        n_members = len(self._centred)
        penalty, shares = setting, np.full(n_members, 1 / n_members)
        if self._members_compete:
            penalty, shares = setting // n_members, np.eye(n_members)[setting % n_members]
        duals = self._vectors @ (self._gains[penalty][..., None] * (self._projection @ labels))
        per_member = self._centred.swapaxes(1, 2) @ duals * shares[:, None, None]
        weights = per_member.reshape(-1, labels.shape[1])
        return weights, -self._centre.ravel() @ weights


def _products(first: Array, second: Array) -> Array:
    """The sum of products within each set, for two arrays (n_sets, n_rows, n_outputs)."""
    return np.einsum("sro,sro->s", first, second)


def _session_indicators(songs: Array, sessions: Array | None) -> Array:
    """(n_rows, n_sessions) with orthonormal columns. A session with too few songs is counted with the largest."""
    session_of = np.zeros(len(songs), int) if sessions is None else np.unique(sessions, return_inverse=True)[1]
    n_songs = np.array([len(set(songs[session_of == session])) for session in range(session_of.max() + 1)])
    session_of = np.where(n_songs[session_of] < _FEWEST_SONGS_A_SESSION, n_songs.argmax(), session_of)
    indicators = np.equal.outer(session_of, np.unique(session_of))
    return indicators / np.sqrt(indicators.sum(axis=0))


def _rows_by_song_size(songs: Array) -> list[Array]:
    """For each number of rows that some song has, the rows of all such songs as (n_songs, size)."""
    _, song_of, sizes = np.unique(songs, return_inverse=True, return_counts=True)
    if sizes.max() == 1:
        return [np.arange(len(songs))[:, None]]
    by_song = np.argsort(song_of, kind="stable")
    return [by_song[sizes[song_of[by_song]] == size].reshape(-1, size) for size in np.unique(sizes)]
