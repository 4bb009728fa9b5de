"""A net's dclines as one-way links."""

import numpy as np
import pandas as pd

from mso_pandapower.adapter.columns import column


def one_way_links(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each way that a dcline can carry power, from `from_bus` to `to_bus`, under its own index.

    Without `min_p_mw` it runs as in pandapower's OPF: backward unless p_mw is above 0. Left backward, that
    OPF would add the loss to the power. Without a rating, the set point is the rating.
    """
    set_point = column(table, "p_mw", 0.0)
    least = column(table, "min_p_mw")
    loss = column(table, "loss_percent", 0.0).clip(lower=0)
    most = column(table, "max_p_mw").fillna(set_point.abs())
    # A min_p_mw of 0 says nothing against a set point that points backward.
    has_range = (least < 0) | (least.notna() & (set_point >= 0))
    links = table.assign(
        max_p_mw=most.mask(has_range, most.clip(lower=0)),
        loss_percent=loss,
        loss_mw=column(table, "loss_mw", 0.0).clip(lower=0),
    )
    forward = has_range | (set_point > 0)
    # Both limits hold at from_bus, where the power of the way back arrives.
    back = links.assign(max_p_mw=-least * (1 + loss / 100), loss_mw=0.0)[least < 0]
    parts = [part for part in (links[forward], _turned(links[~forward]), _turned(back)) if len(part)]
    links = pd.concat(parts).sort_index(kind="stable") if parts else links
    rating = column(links, "rating_mva").replace(0.0, np.inf).to_numpy()
    return links.assign(max_p_mw=np.where(np.isnan(rating), links.max_p_mw, rating))


def _turned(links: pd.DataFrame) -> pd.DataFrame:
    return links.assign(from_bus=links.to_bus, to_bus=links.from_bus)
