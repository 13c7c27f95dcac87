import { Module, ValidationPipe, type DynamicModule } from '@nestjs/common';
import { APP_FILTER, APP_PIPE } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ArteryExceptionFilter, ArteryModule } from 'nestjs-artery';
import { AlbumsModule } from './albums/albums.module.js';
import { ArtistsModule } from './artists/artists.module.js';
import * as entities from './database/entities.js';
import { openDatabase } from './database/open-database.js';
import { PlaylistsModule } from './playlists/playlists.module.js';
import { ReportsModule } from './reports/reports.module.js';
import { SalesModule } from './sales/sales.module.js';
import { TracksModule } from './tracks/tracks.module.js';

@Module({
  imports: [
    // A statement that does not fit the database stops the app at start-up.
    ArteryModule.forRoot({ verify: 'error' }),
    AlbumsModule,
    ArtistsModule,
    PlaylistsModule,
    ReportsModule,
    SalesModule,
    TracksModule,
  ],
  providers: [
    { provide: APP_PIPE, useValue: new ValidationPipe({ whitelist: true, transform: true }) },
    { provide: APP_FILTER, useClass: ArteryExceptionFilter },
  ],
})
export class AppModule {
  static forDatabase(url: string): DynamicModule {
    const typeorm = TypeOrmModule.forRootAsync({
      useFactory: () => ({ type: 'postgres', url, entities: Object.values(entities), retryAttempts: 2 }),
      dataSourceFactory: (options) => openDatabase(options!),
    });
    return { module: AppModule, imports: [typeorm] };
  }
}
