"""What the fit of one kind of asset may hide."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from mso_pandapower.common.errors import short_list
from mso_pandapower.fitting.choice import AS_NEW, CLOSE_AIC, EXPONENTIAL, FEWEST_FOR_SHAPE, KindFit, Model
from mso_pandapower.fitting.spells import are_replaced, as_old, of_repairs
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.distributions import Distribution

# Below this count the ends of the rate's interval are over a factor of 2.5 apart.
_FEW = 20
# By chance, a model leads a true exponential by this AIC once in 200 fits.
_CLEAR_LEAD = 6
# Lines of so many times the median length are suspect, if so few failures have less than this chance.
_LONG, _UNLIKELY = 20, 0.001


def model_in_words(model: Model, is_log: bool) -> str:
    name = model.family.replace("weibull", "Weibull")
    return f"{name}, {model.after_repair}" if is_log and model.after_repair else name


def notes_on_failures(fit: KindFit, is_log: bool) -> Iterator[str]:
    yield from _on_the_count(fit)
    if fit.is_per_km:
        yield "the rate and the law are those of 1 km. Each component row has the law for its own length."
    if lost := [model_in_words(model, is_log) for model, fitted in fit.tried.items() if fitted is None]:
        if len(lost) == len(fit.tried) - 1:
            yield (
                "no law with ageing could be fitted, as when all lives have one length, so the rate is taken "
                "as constant. Look at the plot before you use it."
            )
    elif len(fit.tried) > 1 and (at_zero := int((fit.spells.exit == 0).sum())):
        yield f"failures at an age of 0 ({at_zero}) are taken to be at half the least other age."
    if fit.model != EXPONENTIAL:
        yield from _on_ageing(fit, is_log)


def _on_the_count(fit: KindFit) -> Iterator[str]:
    failures = fit.spells.failures
    low, high = fit.rate_factors
    if not failures:
        years = f"{fit.spells.exposure / YEAR:,.1f} {'km-years' if fit.is_per_km else 'years'}"
        yield (
            f"no failure in {years} of operation, so it is given half a failure. The true rate may be "
            f"anything up to {high:.1f} times that."
        )
    elif failures < _FEW:
        ageing = " That is too few to look for ageing." if failures < FEWEST_FOR_SHAPE else ""
        count = "1 failure" if failures == 1 else f"{failures} failures"
        yield f"only {count}, so the true rate may be {low:.2g} to {high:.2g} times this one.{ageing}"


def doubts_about_lengths(fit: KindFit) -> Iterator[str]:
    """A length in metres outweighs all the others, and has too few failures for it."""
    usual = float(np.quantile([asset.length_km or 0 for asset in fit.assets], 0.5, method="lower"))
    long = [asset for asset in fit.assets if (asset.length_km or 0) > _LONG * usual]
    if not long:
        return
    spells, failures = as_old(long), fit.spells.failures
    share = min(spells.exposure / fit.spells.exposure, 1.0)
    if special.bdtr(spells.failures, failures, share) < _UNLIKELY or (not failures and share > 0.9):
        names = short_list([f"{asset.name or 'a line'} ({asset.length_km:,g} km)" for asset in long])
        yield (
            f"{fit.kind}: check the lengths. {names} make {share:.0%} of the km-years, but have "
            f"{spells.failures} of the {failures} failures. A length in metres spoils the whole fit. Give "
            "length_km in km."
        )


def _on_ageing(fit: KindFit, is_log: bool) -> Iterator[str]:
    aics = fit.aics
    if aics[EXPONENTIAL] - aics[fit.model] < _CLEAR_LEAD:
        yield "a constant rate fits nearly as well, so the dependence on age may be chance."
    rivals = [model for model in aics if model != fit.model and aics[model] <= aics[fit.model] + CLOSE_AIC]
    if rivals:
        names = "; ".join(model_in_words(model, is_log) for model in rivals)
        yield f"the records fit another model about as well ({names}), and it may forecast differently."
    if fit.law.family == "weibull" and fit.law.shape < 1:
        yield (
            "the failure rate falls with age, so PM that renews would raise it. A mix of good and bad assets "
            "in one kind looks the same: split the kind if you can."
        )
    if fit.law.family == "lognormal":
        yield "a lognormal's failure rate falls again at great ages. Do not trust it beyond those on record."
    if is_log and not fit.is_per_km and are_replaced(fit.assets):
        yield "most failures end with the asset retired, so a repair is taken to be a replacement."
    if fit.model.after_repair == AS_NEW and (unsure := int(fit.spells.unsure.sum())):
        yield (
            f"the assets that are older than the records ({unsure}) may have been renewed before they began. "
            "The fit allows for that. One with no failure on record gets the initial_age that has its "
            "expected failure rate, which may be less than its years in service."
        )


def notes_on_repairs(fit: KindFit, repair: Distribution) -> Iterator[str]:
    spells = of_repairs(fit.repairs)
    finished = spells.exit[spells.failed]
    if len(finished) < FEWEST_FOR_SHAPE:
        yield f"the repair time rests on only {len(finished)} of its outages."
    elif instant := int((finished == 0).sum()):
        yield f"some outages ({instant}) took no time, so only the mean of the repair time is fitted."
    recorded = spells.exposure / spells.failures
    if abs(repair.mean / recorded - 1) > 0.1:
        yield (
            f"the fitted repair time has a mean of {repair.mean:,.1f} h, but the records have "
            f"{recorded:,.1f} h of outage for each repair. Lost energy follows the mean: check the longest."
        )
