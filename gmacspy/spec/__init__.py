"""What a case says, as frozen dataclasses.

Seasons, fleets, size classes and series keep the numbers that users give them, counted from 1.
"""
