import { ArteryResource, Select, SelectOne, sql, type Sql } from 'nestjs-artery';
import type { Period } from './period.dto.js';

export interface SalesTotal {
  invoices: number;
  total: string;
}

export interface CountrySales extends SalesTotal {
  country: string | null;
  tracksSold: number;
}

export interface ArtistRank {
  id: number;
  name: string | null;
  tracks: number;
}

function invoicedIn({ from, to }: Period): Sql {
  return sql.where(sql.optional`i.invoice_date >= ${from}::date`, sql.optional`i.invoice_date < ${to}::date + 1`);
}

const examples: [Period][] = [[{}], [{ from: '2024-01-01', to: '2024-12-31' }]];

@ArteryResource()
export class ReportResource {
  @SelectOne(
    (period: Period) => sql`
      select count(*) as invoices, coalesce(sum(i.total), 0.00) as total from invoice i ${invoicedIn(period)}`,
    { examples },
  )
  salesTotal!: (period: Period) => Promise<SalesTotal | null>;

  @Select(
    (period: Period) => sql`
      select i.billing_country as country, count(distinct i.invoice_id) as invoices,
             sum(l.quantity) as tracks_sold, sum(l.unit_price * l.quantity) as total
      from invoice i
      join invoice_line l on l.invoice_id = i.invoice_id
      ${invoicedIn(period)}
      group by i.billing_country
      order by total desc, country`,
    { examples },
  )
  salesByCountry!: (period: Period) => Promise<CountrySales[]>;

  @Select(`
    select ar.artist_id as id, ar.name, count(*) as tracks
    from artist ar
    join album al on al.artist_id = ar.artist_id
    join track t on t.album_id = al.album_id
    group by ar.artist_id
    order by tracks desc, id
    limit :limit`)
  artistsByTracks!: (limit: number) => Promise<ArtistRank[]>;
}
