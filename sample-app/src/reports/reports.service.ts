import { Injectable } from '@nestjs/common';
import { Transactional } from 'nestjs-artery';
import type { Period } from './period.dto.js';
import { ReportResource, type ArtistRank, type CountrySales, type SalesTotal } from './report.resource.js';

export interface SalesReport extends SalesTotal {
  countries: CountrySales[];
}

@Injectable()
export class ReportsService {
  constructor(private readonly reports: ReportResource) {}

  /** Both statements read one snapshot, so the countries add up to the total. */
  @Transactional({ isolation: 'REPEATABLE READ', readOnly: true })
  async sales(period: Period): Promise<SalesReport> {
    const total = await this.reports.salesTotal(period);
    return { ...total!, countries: await this.reports.salesByCountry(period) };
  }

  topArtists(): Promise<ArtistRank[]> {
    return this.reports.artistsByTracks(10);
  }
}
