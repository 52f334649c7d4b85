-- The orders with the most units, and who placed them.
select o.id, c.name, o.placed, o.total
from orders o join customers c on c.id = o.customer
where o.id in (select orderkey from items group by orderkey having sum(quantity) >= 280)
