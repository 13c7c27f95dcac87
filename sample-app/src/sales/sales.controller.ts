import { Body, Controller, Get, Param, Post } from '@nestjs/common';
import { ParseIdPipe } from '../validation/id.js';
import { InvoicesService, type InvoiceWithLines } from './invoices.service.js';
import { Order } from './order.dto.js';

@Controller()
export class SalesController {
  constructor(private readonly invoices: InvoicesService) {}

  @Post('checkout')
  checkout(@Body() order: Order): Promise<InvoiceWithLines> {
    return this.invoices.checkout(order);
  }

  @Get('invoices/:id')
  invoice(@Param('id', ParseIdPipe) id: number): Promise<InvoiceWithLines> {
    return this.invoices.get(id);
  }
}
