-- The join key stands in each branch of an OR.
select count(*) as purchases, sum(price) as value
from items, parts
where (partkey = id and brand = 'brand 1' and size <= 10 and quantity < 10)
   or (partkey = id and brand = 'brand 2' and size <= 20 and shipmode in ('RAIL', 'SHIP'))
   or (partkey = id and kind = 'kind 3' and discount = 0)
