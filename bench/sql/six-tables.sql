-- The exports of one region, for a few kinds of parts.
select home.name, year(o.placed) as placed_in, sum(i.price * (1 - i.discount)) as value
from countries home, suppliers s, parts p, items i, orders o, customers c
where p.id = i.partkey and i.orderkey = o.id and o.customer = c.id and i.suppkey = s.id
  and s.country = home.id and c.country <> s.country and home.region = 'region 3' and p.kind like 'kind 1_'
group by 1, 2
