"""The description of a study: frozen, validated, and free of pandapower and numba.

`study` holds the parts that a user writes: `components`, `resources` (groups and stores), `strategies`, the
`demand` profile and, in place of a net, a `graph`. `plans` makes of them one plan, and each component's
policy under it. `provenance` notes the files and warnings that a study was read with.

A duration is one of `distributions`, read by `distribution_parser`; one from scipy goes through
`scipy_times`, and is held as `quantiles` or as one of `scipy_tables`. `calendar` reads working hours, seasons
and planned outages, `dates` reads dates, `mission_start` finds where in its profile the mission starts,
and `clock` puts all of these on the mission's hours.

A key of a component is declared once, as a field of `components.Component`: its type from `spec` gives its
range, and `about(...)` its default and its line in docs/study-file.md. It is checked in this order:

1. alone, by its type, with errors worded by `spec.Spec.read`;
2. against the component's other keys, by the validators of `Component`;
3. against the network, in `io.studies.builder`, and against the rest of the study, by `checks.problems_in`;
4. for likely slips, which only warn, by `checks.caveats_in`, `plausibility` and `time_notes`.
"""
