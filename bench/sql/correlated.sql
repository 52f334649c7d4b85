-- The purchases of a few parts that are far above the usual quantity for their part.
select p.size, count(*) as purchases, sum(i.price) as value
from parts p join items i on i.partkey = p.id
where p.brand = 'brand 4' and p.size < 5
  and i.quantity > (select 1.75 * avg(quantity) from items where partkey = p.id)
group by p.size
