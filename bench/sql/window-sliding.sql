-- One partition of all items, with a frame of 100,001 rows.
select linenumber, sum(highest) as highest, sum(units) as units
from (select linenumber, max(price) over around as highest, sum(quantity) over around as units
      from items
      window around as (order by shipdate, orderkey, linenumber rows between 50000 preceding and 50000 following))
group by linenumber
