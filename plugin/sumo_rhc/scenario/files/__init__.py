"""The files that SUMO reads and writes for a scenario.

`catalogue` says where SUMO takes a file's name, `references` finds those of one scenario, and
`relocation` makes that scenario run in another folder.
"""
