"""From the ground state with one bath to that with ghosts, one pair at a time.

A pair of ghosts can always sit idle at the Fermi level, and gather the entropy of two flat bands.
That is an artefact of the smearing, and often the lowest F. So roots are sought first, next to
starts in which every ghost is at work, and flat bands earn no credit when states are compared.

Read `phases.py` first.
"""
