"""WFDB records: headers and signal files.

wfdb 4.3 reads µV as V, shifts every field after a decimal comma, and checks no checksum, so we read them.
"""
