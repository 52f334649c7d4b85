-- How many customers have placed how many orders, with those that have placed none.
with placed as (
  select c.id, count(o.id) as orders
  from customers c left join orders o on o.customer = c.id and o.note not like '%ab%cd%'
  group by c.id)
select orders, count(*) as customers from placed group by orders
