import { Module } from '@nestjs/common';
import { ArteryModule } from 'nestjs-artery';
import { ReportResource } from './report.resource.js';
import { ReportsController } from './reports.controller.js';
import { ReportsService } from './reports.service.js';

@Module({
  imports: [ArteryModule.forFeature([ReportResource])],
  controllers: [ReportsController],
  providers: [ReportsService],
})
export class ReportsModule {}
