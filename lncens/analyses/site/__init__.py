"""Soil and sediment: screening, exposure point concentrations and background, for a risk assessment."""
