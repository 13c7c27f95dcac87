import { Injectable, NotFoundException } from '@nestjs/common';
import { Transactional } from 'nestjs-artery';
import { InvoiceLineResource, type InvoiceLine } from './invoice-line.resource.js';
import type { OrderItem } from './order.dto.js';

@Injectable()
export class InvoiceLinesService {
  constructor(private readonly lines: InvoiceLineResource) {}

  /** Lines must not be stored apart from their invoice's total, so the caller has to have a transaction open. */
  @Transactional({ propagation: 'mandatory' })
  async add(invoiceId: number, items: OrderItem[]): Promise<void> {
    for (const { trackId, quantity } of items) {
      const added = await this.lines.add({ invoiceId, trackId, quantity });
      if (added === 0) throw new NotFoundException(`There is no track ${trackId}.`);
    }
  }

  ofInvoice(invoiceId: number): Promise<InvoiceLine[]> {
    return this.lines.ofInvoice(invoiceId);
  }
}
