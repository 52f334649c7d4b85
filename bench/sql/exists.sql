-- The suppliers that were most often the only late one in an order with several suppliers.
select s.name, count(*) as delays
from suppliers s, items late
where late.suppkey = s.id and s.country = 7 and late.receiptdate > late.commitdate
  and exists (select 1 from items other where other.orderkey = late.orderkey and other.suppkey <> late.suppkey)
  and not exists (select 1 from items other
                  where other.orderkey = late.orderkey and other.suppkey <> late.suppkey
                    and other.receiptdate > other.commitdate)
group by s.name
order by delays desc, s.name
limit 50
