import { Controller, Get, Query } from '@nestjs/common';
import { Period } from './period.dto.js';
import type { ArtistRank } from './report.resource.js';
import { ReportsService, type SalesReport } from './reports.service.js';

@Controller('reports')
export class ReportsController {
  constructor(private readonly reports: ReportsService) {}

  @Get('sales')
  sales(@Query() period: Period): Promise<SalesReport> {
    return this.reports.sales(period);
  }

  @Get('top-artists')
  topArtists(): Promise<ArtistRank[]> {
    return this.reports.topArtists();
  }
}
