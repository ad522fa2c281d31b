"""The methods that BiSPER is compared with."""
