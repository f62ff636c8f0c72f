"""What advice needs of many quick fits at once. `Status` is its twin, and explains it."""

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.kernels import Stock
from procedures.estimators.catch_at_age.lane_fit import Fits
from procedures.estimators.catch_at_age.status import STEP, Logs, Outlook, target_spr


def statuses(fits: Fits, stocks: list[Stock], place: slice, proxy: str) -> tuple[dict[str, Array], list[Outlook]]:
    """Each quantity's values and log-scale SDs, [2, replicate]. `place` holds the parameters of the fishery's curve."""
    columns, selectivity, rows = slice(1 + place.start, 1 + place.stop), fits.selectivity, np.arange(len(stocks))
    nudges = np.zeros((len(stocks), place.stop - place.start + 2, selectivity.shape[1]))
    nudges[:, 1:-1], nudges[:, -1] = selectivity[..., columns].transpose(0, 2, 1), 1
    curves, rates = np.exp(selectivity[:, None, :, 0] + STEP * nudges), np.exp(fits.f[:, :1])
    points = np.empty((*curves.shape[:2], 5))
    for stock, own, rate, found in zip(stocks, curves, rates, points, strict=True):
        found[:-1, :4] = kernels.reference_points(stock, own[:-1], target_spr(proxy, stock.steepness), True)
        found[:, 4:] = kernels.spr_table(stock, own, rate)
    points[:, -1, :4] = 1
    points, by_curve = np.log(points).transpose(2, 0, 1), np.zeros((5, *fits.f.shape))
    by_curve[..., 0], by_curve[..., columns] = points[..., 0], (points[..., 1:-1] - points[..., :1]) / STEP
    fmsy, depletion, msy, fraction, spr = by_curve
    spr[:, 1:] += (points[4, :, -1:] - points[4, :, :1]) / STEP * fits.f[:, 1:]

    def value(logs: Logs) -> Array:
        return np.exp(logs[..., 0] + (logs[..., 1:] @ fits.step_left[..., None])[..., 0])

    peak, r0 = selectivity[rows, value(selectivity).argmax(axis=1)], np.zeros_like(fits.f)
    r0[:, 0], r0[:, 1] = fits.parameters[:, 0], 1
    b_b0, caught = fits.ssb - r0, fits.numbers.copy()
    b_b0[:, 0] -= np.log([stock.unfished_ssb for stock in stocks])
    caught[..., 0] += np.log([stock.catch_weight for stock in stocks])
    exploitable = caught + selectivity
    total = (parts := np.exp(exploitable[..., 0])).sum(axis=1)
    biomass = (parts[:, None] @ exploitable)[:, 0] / total[:, None]
    biomass[:, 0] = np.log(total)
    found = {"b_bmsy": b_b0 - depletion, "b_b0": b_b0, "f_fmsy": fits.f - fmsy, "spr": spr}
    found |= {"biomass": biomass - peak, "fmsy": fraction + peak, "msy": r0 + msy}
    logs = np.stack(list(found.values()), axis=1)
    log_sd = np.sqrt(np.maximum((logs[..., 1:] @ fits.covariance * logs[..., 1:]).sum(axis=2), 0))

    ahead = np.concatenate([caught, selectivity + fmsy[:, None]], axis=1)
    covariances = ahead[..., 1:] @ fits.covariance @ ahead[..., 1:].transpose(0, 2, 1)
    outlooks = [
        Outlook(biomass, stock.m, f, covariance)
        for stock, (biomass, f), covariance in zip(
            stocks, value(ahead).reshape(len(rows), 2, -1), covariances, strict=True
        )
    ]
    return dict(zip(found, np.array([value(logs), log_sd]).transpose(2, 0, 1), strict=True)), outlooks
