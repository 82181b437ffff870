"""The procedures by name: what each accepts, decides and guarantees."""

from decimal import Decimal

from dmsms_dask.errors import InputError
from dmsms_dask.scenario.settings import Selection
from dmsms_dask.selection.kn import MAX_RACE, kn
from dmsms_dask.selection.knockout import knockout
from dmsms_dask.selection.nsgs import nsgs
from dmsms_dask.selection.protocol import Decision, Sampler

_PROCEDURES = {"nsgs": nsgs, "kn": kn, "knockout": knockout}
_MAX_HELD = 2**26  # first-stage samples of one race: 512 MiB


def decide(sampler: Sampler, settings: Selection) -> Decision:
    """Select the alternative with the least mean: a function of the samples and settings alone."""
    check_size(settings, sampler.k)
    return _PROCEDURES[settings.procedure](sampler, settings)


def check_size(settings: Selection, k: int) -> None:
    """Refuse a race that is too large to compare in pairs."""
    if settings.procedure == "kn" and k > MAX_RACE:
        raise InputError(
            f'selection.procedure: "kn" compares all pairs and takes at most {MAX_RACE:,} '
            f'alternatives, but there are {k:,}. Use "knockout", which has the same guarantee.'
        )
    racing = {"nsgs": 0, "kn": k, "knockout": min(settings.group_size, k)}[settings.procedure]
    if racing > MAX_RACE:
        raise InputError(
            f"selection.group_size: a group compares all pairs and takes at most {MAX_RACE:,} "
            f"alternatives, not {settings.group_size:,}. Leave the key out to use the default."
        )
    if racing * settings.n0 > _MAX_HELD:
        raise InputError(
            f"selection.n0: comparing {racing:,} alternatives in pairs keeps all their first "
            f"samples in memory, which allows at most {_MAX_HELD // racing:,} of each, not "
            f"{settings.n0:,}. Lower n0; to average more replications, raise selection.batch_size."
        )


def guarantee(settings: Selection, k: int) -> str:
    """What is proved about the pick, in plain words."""
    if k == 1:
        return "There is only one alternative, so it is the best."
    # In decimal, so that the chance is neither rounded up nor shown with binary noise.
    chance = 100 * (1 - Decimal(str(settings.alpha0)) - Decimal(str(settings.alpha1)))
    percent = f"{chance.normalize():f}%"
    delta = f"δ = {settings.delta:,.15g}"
    if settings.procedure == "nsgs" and settings.screen == "plain":
        claim = (
            f"With probability at least {percent}, the pick's true mean is within {delta} "
            f"of the best of the {k:,} alternatives."
        )
    else:
        claim = (
            f"If the best of the {k:,} alternatives leads all others by at least {delta}, "
            f"it is the pick with probability at least {percent}."
        )
    return f"{claim} This assumes that the samples are close to normal."
