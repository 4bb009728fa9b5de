"""What the event loop counts in a history. The counts of one history are its tally, a flat array.

The tally opens with the counters of the whole system, and goes on with those of each component, group,
store, kind of weather, sector and inspector. A study with accounts by year has all that again as present
values, and then the counters of each year and asset. The details are a second such array. A constant here is
a counter's place among those of its owner. Results files store each counter under its name, so a counter may
be added or moved freely, but its name must stay.
"""

from mso_pandapower.model.month_hours import CELLS


class Counters:
    """The counters of one kind of owner, in the order in which they lie in the tally."""

    def __init__(self, first: "Counters | None" = None) -> None:
        """`first` are counters that these begin with."""
        self.places: dict[str, range] = dict(first.places) if first else {}
        self.size: int = first.size if first else 0

    def add(self, *names: str, length: int = 1) -> int:
        """Returns the place of the first. Each name takes `length` slots."""
        first = self.size
        for name in names:
            self.places[name] = range(self.size, self.size + length)
            self.size += length
        return first


# Results over time cut the mission into this many equal spans.
BINS = 100

OF_SYSTEM = Counters()
EENS = OF_SYSTEM.add("eens")  # Energy not supplied.
LOLE = OF_SYSTEM.add("lole")  # Hours with shedding.
LOLF = OF_SYSTEM.add("lolf")  # Entries into shedding.
LOST_IN_BIN = OF_SYSTEM.add("eens_over_time", length=BINS)  # Energy not supplied in each span.
FIRST_OUTAGE_IN_BIN = OF_SYSTEM.add("first_outage_over_time", length=BINS)  # 1 in the span where it falls.
SYSTEM_SLOTS = OF_SYSTEM.size

OF_COMPONENT = Counters()
# The hours in each phase must come first, since a phase's code is also its place.
OF_COMPONENT.add("working_hours", "awaiting_pm_hours", "partial_hours", "failed_hours")
OF_COMPONENT.add("in_diagnosis_hours", "in_repair_hours", "in_pm_hours", "idle_hours")
SHUTDOWN_HOURS = OF_COMPONENT.add("shutdown_hours")  # Hours in Shutdown, whatever the phase.
FAILURES = OF_COMPONENT.add("failures")
UP_HOURS = OF_COMPONENT.add("up_hours")  # Hours in the phases in which it operates.
# Of a pair, the first is for CM and the second for PM: add the job's code to the place.
JOBS = OF_COMPONENT.add("cm_jobs", "pm_jobs")  # Finished jobs.
WORK_HOURS = OF_COMPONENT.add("cm_hours", "pm_hours")  # Hours in which a team worked on it.
SPARES = OF_COMPONENT.add("cm_spares", "pm_spares")  # Spares used.
WAIT_HOURS = OF_COMPONENT.add("cm_wait_hours", "pm_wait_hours")  # Hours queued while every team was busy.
COMPONENT_SLOTS = OF_COMPONENT.size

OF_GROUP = Counters()
GROUP_JOBS = OF_GROUP.add("cm_jobs", "pm_jobs")  # Finished jobs.
BUSY_HOURS = OF_GROUP.add("cm_hours", "pm_hours")  # Paid team hours spent on jobs, travel included.
ALL_BUSY_HOURS = OF_GROUP.add("busy_hours")  # Their sum, counted apart so that it has its own error.
CALLOUT_HOURS = OF_GROUP.add("callout_hours")  # Team hours on CM outside working hours.
GROUP_SLOTS = OF_GROUP.size

OF_STORE = Counters()
SHELF_HOURS = OF_STORE.add("shelf_hours")  # Spares on the shelf, times the hours that they lay there.
DEMANDS = OF_STORE.add("demands")  # Spares asked for.
FILLED = OF_STORE.add("filled")  # Those taken from the shelf at once.
MISSED = OF_STORE.add("missed")  # Those that had to be waited for.
STORE_SLOTS = OF_STORE.size

OF_WEATHER = Counters()
SPELLS = OF_WEATHER.add("spells")  # Those that began.
SPELL_HOURS = OF_WEATHER.add("hours")
STRUCK = OF_WEATHER.add("failures")  # Those that it added.
WEATHER_SLOTS = OF_WEATHER.size

OF_SECTOR = Counters()
SECTOR_EENS = OF_SECTOR.add("eens")
DAMAGE = OF_SECTOR.add("damage")  # By its damage function.
SECTOR_SLOTS = OF_SECTOR.size

# The queues and teams book an inspection's hours where they book those of a component's PM.
OF_INSPECTOR = Counters(OF_COMPONENT)
INSPECTIONS = OF_INSPECTOR.add("inspections")  # Finished ones.
FINDS = OF_INSPECTOR.add("finds")  # Those that found a defect.
MISSED_INSPECTIONS = OF_INSPECTOR.add("missed")  # Those that fell due before the last one was done.

# With time series or storage, by the month and the hour of the day.
OF_CALENDAR = Counters()
CELL_EENS = OF_CALENDAR.add("eens", length=CELLS)
CELL_LOLE = OF_CALENDAR.add("lole", length=CELLS)

# Undiscounted, at the prices of the run.
OF_YEAR = Counters()
YEAR_SPEND = OF_YEAR.add("spend")  # Without wages, which need no simulation.
YEAR_LOST_OUTPUT = OF_YEAR.add("lost_output")
YEAR_EENS = OF_YEAR.add("eens")
YEAR_FAILURES = OF_YEAR.add("failures")
YEAR_SLOTS = OF_YEAR.size

# A component's own accounts, with accounts by year and choices. Money is at the prices of the run.
OF_ASSET = Counters()
ASSET_SPEND = OF_ASSET.add("spend")  # The present value of its jobs, hours, call-outs and spares.
# The harm that its outages are involved in, and then its share of that, as `harm` explains. With details.
HARMS = ("lost_output", "eens", "lole", "saidi", "saifi")
HARM_INVOLVED = OF_ASSET.add(*(f"{harm}_involved" for harm in HARMS))
HARM_SHARE = OF_ASSET.add(*(f"{harm}_share" for harm in HARMS))
HARM_COUNT = len(HARMS)
LOST_OUTPUT_HARM, EENS_HARM, LOLE_HARM, SAIDI_HARM, SAIFI_HARM = range(HARM_COUNT)
ASSET_SPEND_IN_YEAR = OF_ASSET.size  # Undiscounted. A slot for each year follows.

# A steady start adds these at the end of the tally, to show drift. They are not stored. Each is a pair:
# the components that are down, and those that await PM.
OF_BACKLOG = Counters()
BACKLOG = OF_BACKLOG.add("down", "awaiting_pm")  # At hour 0.
BACKLOG_GROWTH = OF_BACKLOG.add("more_down", "more_awaiting_pm")  # From then to the hour of the check.
BACKLOG_SLOTS = OF_BACKLOG.size

# The details open with the customer indices, and go on with each cause, each load and each component.
OF_CUSTOMERS = Counters()
SAIFI = OF_CUSTOMERS.add("saifi")
SAIDI = OF_CUSTOMERS.add("saidi")
MAIFI = OF_CUSTOMERS.add("maifi")
SAIDI_PLUS_SAIFI = OF_CUSTOMERS.add("saidi_plus_saifi")  # It gives their covariance, and so CAIDI's error.

OF_CAUSE = Counters()
OF_CAUSE.add("cause_saifi", "cause_saidi", "cause_maifi")  # In the places that they have above.
CAUSE_EENS = OF_CAUSE.add("cause_eens")
CAUSE_SLOTS = OF_CAUSE.size

OF_LOAD = Counters()
LOAD_EENS = OF_LOAD.add("eens")
OUTAGE_HOURS = OF_LOAD.add("outage_hours")  # Hours in which any of it is shed.
INTERRUPTIONS = OF_LOAD.add("interruptions")  # However short, and however little is shed.
LOAD_SAIFI = OF_LOAD.add("load_saifi")  # As for one of its customers.
LOAD_SAIDI = OF_LOAD.add("load_saidi")
# With accounts by year it is discounted, and for a load without a sector it is the discounted energy.
LOAD_DAMAGE = OF_LOAD.add("load_damage")
LOAD_SLOTS = OF_LOAD.size

OF_BLAME = Counters()
EENS_INVOLVED = OF_BLAME.add("eens_involved")  # Energy lost while the component is among the causes.
EENS_SHARE = OF_BLAME.add("eens_share")  # Its equal share of that.
BLAME_SLOTS = OF_BLAME.size
