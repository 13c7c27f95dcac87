import { Module } from '@nestjs/common';
import { InvoiceLineResource } from './invoice-line.resource.js';
import { InvoiceLinesService } from './invoice-lines.service.js';
import { InvoiceResource } from './invoice.resource.js';
import { InvoicesService } from './invoices.service.js';
import { SalesController } from './sales.controller.js';

// Resources may be listed as plain providers, in place of ArteryModule.forFeature.
@Module({
  controllers: [SalesController],
  providers: [InvoiceResource, InvoiceLineResource, InvoicesService, InvoiceLinesService],
})
export class SalesModule {}
