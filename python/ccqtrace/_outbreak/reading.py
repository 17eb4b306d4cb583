"""The register's one way to the graph.

A `ContactGraph` is searched in the core, under one read lock. Any other graph has `_settings`, `_timeline` and `_kind`,
and supplies its contacts through one method:

    with graph._follow_up() as (now, read):
        a, b, first, last = read(people)

No ingest, rollover or erasure takes effect inside the block. `now` is the number of the newest slot, or None.
`people` is an array of distinct ids (int64, or objects that are `str`), some perhaps unknown. `read` gives all their
contacts in the window, as four arrays: `a[i]` met `b[i]` in every slot from `first[i]` to `last[i]`, which are int64
slot numbers. Rows may come in any order, either way round, and may repeat or overlap. An update calls `read` about
once a level.
"""
