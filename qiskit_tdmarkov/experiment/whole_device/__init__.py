"""`DeviceTomography`: its circuits, its forecast, its analysis, and how a simulator runs it."""
