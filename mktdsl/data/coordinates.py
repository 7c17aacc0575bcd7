"""Members as pandas indexes: instants as times, whole numbers as integers, other labels as text."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mktdsl.data.keyed import Codes
from mktdsl.data.labelled import Axis


def coordinate(axis: Axis, codes: Codes, naive: bool = False) -> pd.Index:
    """Instants are in UTC; `naive` leaves the time zone unstated, as xarray and NetCDF expect."""
    members = axis.members
    if members is None:
        return pd.Index(codes, name=axis.name)
    if members.timeline is not None and members.timeline.seconds is not None:
        times = pd.DatetimeIndex(members.timeline.seconds[codes].astype("datetime64[s]"), name=axis.name)
        return times if naive else times.tz_localize("UTC")
    labels = [members.labels[code] for code in codes.tolist()]
    if members.labels and members.labels[0].lstrip("-").isdecimal() and not np.isnan(members.numbers).any():
        numbers = members.numbers[codes].astype(np.int64)
        if list(map(str, numbers.tolist())) == labels:
            return pd.Index(numbers, name=axis.name)
    return pd.Index(labels, dtype=object, name=axis.name)
