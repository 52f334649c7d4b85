-- The ten largest orders of one segment that were open on a given day.
select o.id, o.placed, sum(i.price * (1 - i.discount)) as open_value
from customers c
join orders o on o.customer = c.id
join items i on i.orderkey = o.id
where c.segment = 'segment 2' and o.placed < date '1996-06-01' and i.shipdate >= date '1996-06-01'
group by o.id, o.placed
order by open_value desc, o.id
limit 10
