"""The query workloads with Polars.

    python queries.py JOB INPUT OUTPUT

It prints the seconds that the job took, without the start of Python and the import. Polars is told
the types of the columns, and computes with doubles, which is its fastest way.
"""
import datetime
import sys
import time

import polars as pl

job, source, output = sys.argv[1:]
start = time.perf_counter()
c = pl.col
items = pl.scan_csv(source, schema={
    **dict.fromkeys(["orderkey", "partkey", "suppkey", "linenumber", "quantity"], pl.Int32),
    **dict.fromkeys(["price", "discount", "tax"], pl.Float64), "returnflag": pl.String, "linestatus": pl.String,
    **dict.fromkeys(["shipdate", "commitdate", "receiptdate"], pl.Date),
    **dict.fromkeys(["shipinstruct", "shipmode", "comment"], pl.String)})
discounted = c.price * (1 - c.discount)

{
    "query-computed": items.filter(c.shipdate <= datetime.date(1998, 9, 2)).group_by("returnflag", "linestatus").agg(
        a=c.quantity.sum(), b=c.price.sum(), c=discounted.sum(), d=(discounted * (1 + c.tax)).sum(),
        e=c.quantity.mean(), f=c.price.mean(), g=c.discount.mean(), h=pl.len()),
    "query-groups": items.group_by("partkey").agg(c.quantity.sum(), c.price.max()),
    "query-distinct": items.select("comment").unique(),
    "query-filter": items.filter(c.shipdate >= datetime.date(1994, 1, 1), c.shipdate < datetime.date(1995, 1, 1),
                                 c.discount.is_between(0.05, 0.07), c.quantity < 24).select((c.price * c.discount).sum()),
    "query-sort": items.sort("shipdate", "price"),
}[job].sink_csv(output, engine="streaming")
print(time.perf_counter() - start)
