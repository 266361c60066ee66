"""From a series of measurements to a report: likelihood fits, tests and the verdict."""
