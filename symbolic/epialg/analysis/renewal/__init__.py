"""The renewal equation: infection kernels, their growth rates, and interventions."""
