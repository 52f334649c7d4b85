-- The customers with a large balance who placed no order in 1997, by country.
select country, count(*) as customers, sum(balance) as balance
from customers
where balance > (select avg(balance) from customers)
  and id not in (select customer from orders where year(placed) = 1997)
group by country
