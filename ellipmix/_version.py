"""The release. r_compat/DESCRIPTION has the same number."""

VERSION = "0.2.0"
