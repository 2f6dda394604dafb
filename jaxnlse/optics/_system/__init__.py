"""Lists of elements: spliced fibres, links of many spans, and lasers."""
