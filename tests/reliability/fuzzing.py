"""Gives damaged files to an action, which must end in a result or a refusal with a remedy."""

import math
import signal

import pytest

import ifrs17
from tests.reliability.damage import damaged
from tests.reliability.scale import SCALE, draws

# Of processor time, which a busy machine does not stretch. A sound input takes under a second.
HUNG_AFTER_SECONDS = 60


def fuzz(folder, tally, name, sound, action, trials, damage=damaged, *, accepted=0.125):
    """A refused file never reaches the code behind the reader, so refusals alone prove little.

    The sound file must be accepted, and so must `accepted` times `trials` damaged ones that differ
    from it. Further files are drawn until they are, up to a limit.
    """
    path, needed, taken = folder / name, math.ceil(accepted * trials * SCALE), 0
    assert _is_accepted(path, sound, action), "the sound file is refused"
    for tried, draw in enumerate(draws(max(4 * trials, 40)), 1):
        data = damage(sound, draw)
        is_taken = _is_accepted(path, data, action)
        tally["accepted" if is_taken else "refused"] += 1
        taken += is_taken and data != sound
        if tried >= trials * SCALE and taken >= needed:
            return
    pytest.fail(f"{taken} of {tried} damaged files were accepted, and {needed} must be")


def _is_accepted(path, data, action):
    path.write_bytes(data)
    earlier = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("no answer"))
    signal.setitimer(signal.ITIMER_PROF, HUNG_AFTER_SECONDS)
    try:
        action(path)
    except ifrs17.Refused as refusal:
        remedies = {str(problem): problem.remedy for problem in refusal.problems}
    else:
        return True
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)
    assert remedies, "a refusal names no problem"
    assert all(remedies.values()), remedies
    return False
