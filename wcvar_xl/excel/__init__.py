"""The Excel add-in: VBA sources, ribbon, build, install and macros."""
