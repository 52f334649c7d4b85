-- One subquery is used twice: the suppliers that sold nearly as much in a quarter as the best.
with sales as (
  select suppkey, sum(price) as sold from items
  where shipdate >= date '1997-04-01' and shipdate < date '1997-07-01'
  group by suppkey)
select s.id, s.name, sold
from sales join suppliers s on s.id = suppkey
where sold >= 0.9 * (select max(sold) from sales)
