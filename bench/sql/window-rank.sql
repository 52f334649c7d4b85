-- Each customer's running total, at the second of their orders.
select priority, count(*) as customers, sum(so_far) as value
from (select priority, row_number() over by_time as number, sum(total) over by_time as so_far
      from orders window by_time as (partition by customer order by placed, id))
where number = 2
group by priority
