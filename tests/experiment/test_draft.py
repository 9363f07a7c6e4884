import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.draft import Draft
from eeglab_desktop.experiment.outline import inner_sections, kinds_of
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol
from eeglab_desktop.experiment.protocol_files import available_protocols, find_protocol
from eeglab_desktop.experiment.starters import blank_protocol

PARTS = [
    (key, kind, holder is BlockSpec)
    for holder in (Protocol, BlockSpec)
    for key, section in inner_sections(holder).items()
    for kind in kinds_of(section) or [""]
]


def started(key, kind, is_in_block):
    draft = Draft(blank_protocol([]))
    block = draft.add(draft.root, "blocks", "listen")
    return draft, draft.add(block if is_in_block else draft.root, key, kind)


@pytest.mark.parametrize(("key", "kind", "is_in_block"), PARTS)
def test_every_new_part_its_copy_and_its_other_kinds_are_free_of_mistakes(key, kind, is_in_block):
    draft, part = started(key, kind, is_in_block)
    assert part.kind == kind
    alone = draft.protocol()
    copied = draft.copy(part)
    assert draft.protocol() != alone
    draft.remove(copied)
    assert draft.protocol() == alone
    others = kinds_of(part.section)
    if key == "steps":  # a trial needs its sound, and cannot begin with a question
        others = [] if kind == "sound" else [other for other in others if other != "question"]
    for other in others:
        draft, part = started(key, kind, is_in_block)
        draft.set_kind(part, other)
        assert (part.kind, draft.protocol().name) == (other, "my protocol")


def test_a_shipped_protocol_comes_out_as_it_went_in():
    for name in available_protocols(None):
        assert Draft(protocol := find_protocol(name)).protocol() == protocol


def test_a_name_typed_through_anothers_takes_only_its_own_mentions_along():
    draft = Draft(blank_protocol([]))
    first, second = (draft.add(draft.root, "questions") for _ in range(2))
    draft.set(draft.add(draft.root, "blocks", "form"), "questions", [first.name, second.name])
    for typed in (None, "lik", "liking", "liking now"):
        draft.set(second, "name", typed)
    assert draft.protocol().blocks[1].questions == ["liking", "liking now"]
    draft.remove(first)
    assert draft.protocol().blocks[1].questions == ["liking now"]


def test_renaming_follows_into_stimuli_patterns_and_groups():
    draft, stimuli = started("stimuli", "sequence", True)
    (sequence,) = draft.root.children("sequences")
    draft.set(sequence, "pattern", ["standard", "-"])
    other = draft.copy(sequence)
    draft.set(draft.root, "groups", ["A"])
    draft.set(stimuli.parent, "groups", ["A"])
    draft.set(sequence, "name", "beat")
    draft.set(sequence.children("sounds")[0], "name", "click")
    draft.set(draft.root, "groups", ["drummers"])
    block = draft.protocol().blocks[1]
    assert (block.stimuli[1].sequence, block.groups) == ("beat", ["drummers"])
    assert (sequence.values["pattern"], other.values["pattern"]) == (["click", "-"], ["standard", "-"])


def test_a_mistake_deep_in_a_protocol_leads_to_its_part():
    draft, sequence = started("sequences", "", False)
    sound = [draft.add(sequence, "sounds") for _ in range(10)][-1]
    draft.set(sound, "gain_db", 99)
    with pytest.raises(UserError) as mistake:
        draft.protocol()
    assert draft.part_named_in(str(mistake.value)).values is sound.values


def test_a_new_protocol_never_takes_the_name_of_one_that_exists():
    assert blank_protocol(["My Protocol", "my protocol 2"]).name == "my protocol 3"
