"""The known formats. A new one is an entry, in one of the two lists here."""

from . import agencies, deliverables, wqx
from .spec import Format, WideFormat

LONG = (
    deliverables.EQUIS,
    wqx.LEGACY,
    wqx.WQX3,
    wqx.DATASTREAM,
    agencies.CEDEN,
    deliverables.GEOTRACKER,
    agencies.UCMR,
    agencies.ENVIRONMENT_AGENCY,
    agencies.NAIADES,
    agencies.NWIS_LONG,
    deliverables.ESDAT,
    deliverables.GWSDAT,
)

SIDE_BY_SIDE = (
    WideFormat(Format("ProUCL", "", missing=(1e31,), export=False), r"d[_ ]+(.+)", ("{}",), "detected"),
    agencies.NWIS_WIDE,
    WideFormat(Format("NADA", "", export=False), r"(.+?)[._ ]*cen(?:s|sored)?", ("{}",), "censored"),
    agencies.NHANES,
)
