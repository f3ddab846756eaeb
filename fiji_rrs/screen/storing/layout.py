"""The names of what lies at the top of a folder of results."""

DATABASE_FILE = "results.sqlite"
SETTINGS_FILE = "settings.toml"
LOCK_FILE = ".fiji-rrs.lock"

# In an image's own folder. No run removes the edits.
EDITS_FILE, EARLIER_EDITS_FILE = "edits.json", "edits-before.json"
AUTOMATIC_FILES = ("automatic/rois.zip", "automatic/images.csv", "automatic/cells.csv")

SHARED_TABLES = ("images", "cells", "segments", "sholl", "orientation")  # to which each image adds its rows
ALWAYS = (*SHARED_TABLES, "wells")  # the tables that have a CSV file even with no rows
SINCE_0_2 = ("cultures", "effects", "hits", "files")  # in a folder of release 0.1, such a file is the user's own
IF_ANY = ("dose_response", "z_prime", "comparisons", "failures", *SINCE_0_2)
EXPORTED = (*(f"{name}.csv" for name in (*ALWAYS, *IF_ANY)), "report.html", "methods.txt", "growth.svg")
SHARED_FILES = (DATABASE_FILE, f"{DATABASE_FILE}-journal", SETTINGS_FILE, *EXPORTED)
