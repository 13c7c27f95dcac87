import { ArteryResource, Insert, Select } from 'nestjs-artery';

export interface InvoiceLine {
  trackId: number;
  unitPrice: string;
  quantity: number;
}

@ArteryResource()
export class InvoiceLineResource {
  /** Adds a line at the track's present price. An unknown track adds none. */
  @Insert(
    `insert into invoice_line (invoice_id, track_id, unit_price, quantity)
     select :invoiceId, track_id, unit_price, :quantity from track where track_id = :trackId`,
  )
  add!: (line: { invoiceId: number; trackId: number; quantity: number }) => Promise<number>;

  @Select('select track_id, unit_price, quantity from invoice_line where invoice_id = :id order by invoice_line_id')
  ofInvoice!: (id: number) => Promise<InvoiceLine[]>;
}
