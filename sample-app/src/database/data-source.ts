import { DataSource } from 'typeorm';
import * as entities from './entities.js';

/** For `artery check` and TypeORM's own command line. The app makes its DataSource in AppModule. */
export default new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: Object.values(entities) });
