import { ArteryResource, CrudResource, Insert, Update } from 'nestjs-artery';
import { Invoice } from './invoice.entity.js';

@ArteryResource({ entity: Invoice })
export class InvoiceResource extends CrudResource<Invoice> {
  /** The id of a new, empty invoice to the customer's address, or null if there is no such customer. */
  @Insert(
    `insert into invoice (customer_id, invoice_date, total,
                          billing_address, billing_city, billing_state, billing_country, billing_postal_code)
     select customer_id, localtimestamp, 0, address, city, state, country, postal_code
     from customer where customer_id = :customerId
     returning invoice_id`,
    { returning: 'value' },
  )
  openFor!: (customerId: number) => Promise<number | null>;

  @Update(
    `update invoice set total = (select sum(unit_price * quantity) from invoice_line where invoice_id = :id)
     where invoice_id = :id`,
  )
  addUp!: (id: number) => Promise<number>;
}
