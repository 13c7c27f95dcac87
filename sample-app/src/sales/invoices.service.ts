import { Injectable, NotFoundException } from '@nestjs/common';
import { Transactional } from 'nestjs-artery';
import type { InvoiceLine } from './invoice-line.resource.js';
import { InvoiceLinesService } from './invoice-lines.service.js';
import type { Invoice } from './invoice.entity.js';
import { InvoiceResource } from './invoice.resource.js';
import type { Order } from './order.dto.js';

export interface InvoiceWithLines extends Invoice {
  lines: InvoiceLine[];
}

@Injectable()
export class InvoicesService {
  constructor(
    private readonly invoices: InvoiceResource,
    private readonly lines: InvoiceLinesService,
  ) {}

  /** Stores the invoice and all of its lines, or nothing. */
  @Transactional()
  async checkout({ customerId, items }: Order): Promise<InvoiceWithLines> {
    const id = await this.invoices.openFor(customerId);
    if (id === null) throw new NotFoundException(`There is no customer ${customerId}.`);
    await this.lines.add(id, items);
    await this.invoices.addUp(id);
    return this.get(id);
  }

  async get(id: number): Promise<InvoiceWithLines> {
    const invoice = await this.invoices.findById(id);
    if (!invoice) throw new NotFoundException(`There is no invoice ${id}.`);
    return { ...invoice, lines: await this.lines.ofInvoice(id) };
  }
}
