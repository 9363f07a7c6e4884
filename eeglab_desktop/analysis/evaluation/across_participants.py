"""Scoring each participant with what was learned from the others, on songs that the others' lessons did not hold."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration import verdict
from eeglab_desktop.calibration.calibrate import SIGNIFICANCE, forms_asked_for, provenance, variants_of
from eeglab_desktop.calibration.confounds import confound_warnings, constant_within_sessions
from eeglab_desktop.calibration.onsets.calibrate import decode_folds, decoder_for, summarise
from eeglab_desktop.calibration.onsets.hearings import Hearing, hear
from eeglab_desktop.calibration.onsets.scoring import f_measure, tally
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.calibration.splits import song_folds
from eeglab_desktop.calibration.validation import CrossValidation, validate_fixed
from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.onset_decoders import NetworkOnsets, OnsetDecoder
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.selection import FEWEST_SONGS, Example, Selection, label_trials, select_trials
from eeglab_desktop.trials.target import Target
from eeglab_desktop.trials.windows import Described, describe_trials, survey

_SONG_FOLDS, _NETWORK_SONG_FOLDS = 5, 2
_MOST_LESSONS = 500  # trials; the ridge's work grows with their cube


@dataclass(frozen=True)
class Pool:
    """Everybody's trials, measured alike. It holds either `candidates` and `labels`, or `hearings`."""

    owners: Array
    stimuli: Array
    sessions: Array
    known: dict[str, dict[str, Any]]  # each participant's part of the result, or their error
    target: Target | None = None
    labels: Array | None = None
    candidates: tuple[Described, ...] = ()
    decoder: OnsetDecoder | None = None
    hearings: tuple[Hearing, ...] = ()
    nuisances: dict[str, Array] = field(default_factory=dict)


def gather(study: Study, request: Request, is_onsets: bool, progress: Progress) -> Pool:
    known: dict[str, dict[str, Any]] = {}
    joint, first_names = Selection(request.target), dict[str, str]()
    for code in study.participants():
        try:
            own = select_trials(study, code, None if is_onsets else request.target, first_names)
            if request.only and not is_onsets:
                own.keep_only(request.only)
            known[code] = provenance(replace(request, participant=code), own)
        except (UserError, OSError) as error:
            known[code] = {"error": explain(error)}
            continue
        joint.question, joint.scale = own.question, joint.scale or own.scale
        joint.examples += [
            replace(e, trial=replace(e.trial, session=f"{code}/{e.trial.session}")) for e in own.examples
        ]
    if sum("error" not in each for each in known.values()) < 2:
        first = next((f" {each['error']}" for each in known.values() if "error" in each), "")
        raise UserError(f"Leaving one participant out takes at least two who can be scored.{first}")
    with threadpool_limits(1):
        if not is_onsets:
            labelled = label_trials(joint, request.as_classes or forms_asked_for(request)[0][0].load().only_classifies)
            joint.examples = [replace(e, answer=float(n)) for e, n in zip(joint.examples, labelled[1], strict=True)]
        looked = survey(joint, lambda done: progress(0.4 * done, "Checking everybody's signal"))
        decoder = decoder_for(request, looked.channels, joint.lowest_rate_hz()) if is_onsets else None
        methods = [] if decoder else variants_of(forms_asked_for(request)[0], looked.channels, joint)
        examples, hearings, described, typical_s = list[Example](), [], [], joint.typical_s()
        for place, code in enumerate(code for code, each in known.items() if "error" not in each):
            progress(0.4 + 0.6 * place / len(known), "Measuring everybody's EEG")
            own = Selection(joint.question, [e for e in joint.examples if e.trial.session.startswith(f"{code}/")])
            try:  # one at a time, so that the limits for artefacts are each participant's own
                own.require_enough()
                if decoder:
                    hearings += hear(own, decoder, lambda _: None).trials
                else:
                    cuttings = [method.cutting().within(typical_s) for method in methods]
                    each = describe_trials(own, methods, request.seed, lambda _: None, looked, cuttings)
                    described.append([replace(one, trial_of=one.trial_of + len(examples)) for one in each])
                examples += own.examples
                known[code]["notes"] = joint.notes
            except (UserError, OSError) as error:
                known[code] = {"error": explain(error)}
    sessions, stimuli = (np.array([getattr(e.trial, name) for e in examples]) for name in ("session", "stimulus"))
    pool = Pool(np.array([session.split("/")[0] for session in sessions]), stimuli, sessions, known)
    if decoder:
        return replace(pool, decoder=decoder, hearings=tuple(hearings))
    labels = np.array([example.answer for example in examples]).astype(labelled[1].dtype)
    surveyed = {(e.trial.session, e.trial.number): row for row, e in enumerate(joint.examples)}
    rows = [surveyed[e.trial.session, e.trial.number] for e in examples]
    return replace(
        pool,
        target=labelled[0],
        labels=labels,
        candidates=tuple(map(_joined, zip(*described, strict=True))),
        nuisances={name: values[rows] for name, values in looked.nuisances.items()},
    )


def _joined(parts: tuple[Described, ...]) -> Described:
    filled = [part for part in parts if len(part.trial_of)] or parts
    descriptors, trial_of = (np.concatenate([getattr(p, name) for p in filled]) for name in ("descriptors", "trial_of"))
    return replace(parts[0], descriptors=descriptors, trial_of=trial_of)


def _splits(pool: Pool, own: Array, usable: Array, n_folds: int, seed: int) -> list[tuple[Array, Array]]:
    """With one fold, the participant alone is held out, as in the papers."""
    rng, splits = np.random.default_rng(seed), []
    for test in (own[fold] for fold in song_folds(pool.stimuli[own].tolist(), rng, n_folds)):
        allowed = usable & (pool.owners != pool.owners[own[0]])
        allowed &= ~np.isin(pool.stimuli, pool.stimuli[test]) | (n_folds == 1)
        if len(set(pool.stimuli[allowed])) < 2:
            raise UserError("The other participants heard too few other songs to learn from. Record more songs.")
        splits.append((np.sort(rng.permutation(np.flatnonzero(allowed))[:_MOST_LESSONS]), test))
    return splits


def score_across(pool: Pool, request: Request) -> dict[str, Any]:
    if "error" in (known := pool.known[request.participant]):
        raise UserError(known["error"])
    with threadpool_limits(1):
        scored = _onsets(pool, request) if pool.decoder else _answers(pool, request)
    return {"participant": request.participant, **known, **scored}


def _onsets(pool: Pool, request: Request) -> dict[str, Any]:
    own, decoder = np.flatnonzero(pool.owners == request.participant), pool.decoder
    assert decoder
    trials = [pool.hearings[index] for index in own]

    def run(each: OnsetDecoder, n_folds: int) -> list[Array]:
        splits = _splits(pool, own, np.ones(len(pool.owners), bool), n_folds, request.seed)
        folds = [([pool.hearings[index] for index in train], np.searchsorted(own, test)) for train, test in splits]
        return decode_folds(each, trials, folds, request.seed, lambda _: None)

    found_s = run(decoder, _NETWORK_SONG_FOLDS if isinstance(decoder, NetworkOnsets) else _SONG_FOLDS)
    result = summarise(request, decoder, trials, found_s, {})
    if request.paper_mode:
        as_published = type(decoder)(decoder.channels, decoder.rate_hz, ahead=False)
        result["paper_mode_score"] = float(f_measure(tally(trials, run(as_published, 1))))
    return result


def _answers(pool: Pool, request: Request) -> dict[str, Any]:
    target, labels, candidates = pool.target, pool.labels, list(pool.candidates)
    assert target and labels is not None
    usable = np.isin(np.arange(len(labels)), np.concatenate([each.trial_of for each in candidates]))
    own = np.flatnonzero(usable & (pool.owners == request.participant))
    if (n_songs := len(set(pool.stimuli[own]))) < FEWEST_SONGS or len(set(labels[own])) < 2:
        raise UserError(f"It takes {FEWEST_SONGS} songs with usable EEG and more than one answer. Record more songs.")

    def run(n_folds: int) -> tuple[Array, Array, Array]:
        splits, rng = _splits(pool, own, usable, n_folds, request.seed), np.random.default_rng(request.seed)
        able = [each for each in candidates if all(np.isin(train, each.trial_of).mean() > 0.5 for train, _ in splits)]
        predicted, usual, winners = np.empty_like(labels), np.empty(len(labels)), []
        for train, test in splits:  # one at a time: a fold's operators are large
            fold = CrossValidation(
                able or candidates[:1], target, pool.stimuli.tolist(), rng, float, [(train, test)], request.seed
            )
            guesses, _, winner = fold.predict(labels[None])
            predicted[test], usual[test] = guesses[0, test], labels[train].mean()
            winners.append((able or candidates)[int(winner[0, 0])].method.name)
        return predicted[own], usual[own], np.array(winners)

    predicted, usual, winners = run(_SONG_FOLDS)
    stimuli, sessions = pool.stimuli[own].tolist(), pool.sessions[own].tolist()
    tested = validate_fixed(
        target, labels[own], predicted, usual, stimuli, sessions, request.seed, request.permutations
    )
    confounded = constant_within_sessions(labels[own], sessions)
    nuisances = {name: values[own] for name, values in pool.nuisances.items()}
    is_usable = tested.skill > 0 and tested.p_value < SIGNIFICANCE and not confounded
    return {
        "target": target.name,
        "method": max(winners.tolist(), key=winners.tolist().count),
        "metric": target.metric,
        "score": tested.score,
        "baseline": tested.baseline,
        "p_value": tested.p_value,
        "usable": is_usable,
        "n_trials": len(own),
        "n_songs": n_songs,
        "interval": list(tested.interval),
        "verdict": verdict.verdict(target, labels[own], tested, n_songs, is_usable),
        "warnings": confound_warnings(target, labels[own], sessions, nuisances),
        **({"paper_mode_score": float(target.score(labels[own], run(1)[0]))} if request.paper_mode else {}),
    }
