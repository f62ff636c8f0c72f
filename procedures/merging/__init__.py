"""Several surveys as one index: the "relative" model of JARA (Winker and Sherley 2019), without a sampler."""
